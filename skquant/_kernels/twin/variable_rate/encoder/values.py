"""The encoder's loops over an array's values. All arrays are flat, and NaN passes through."""

import numpy as np

from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import SUM_LANES, Grid


def to_numbers(x: Array, grid: Grid, numbers: Array) -> None:
    """Write ``x / step - base``, with the quotient rounded unless the gain is 0."""
    steps = x.astype(np.float64) / grid.step
    numbers[...] = (np.floor(steps + 0.5) if grid.gain else steps) - float(grid.base)


def sum_differences(x: Array, y: Array, scale: float, sums: Array) -> None:
    """Write the sum of ``scale * (x - y)`` and of its square, leaving out where ``x`` is NaN.

    ``y`` is as long as ``x``, or one run of `SUM_LANES` that repeats.
    """
    scaled = x.astype(np.float64) * scale - np.resize(y, len(x)).astype(np.float64) * scale
    padding = np.zeros(SUM_LANES - len(x) % SUM_LANES)
    runs = np.append(np.where(x == x, scaled, 0), padding).reshape(-1, SUM_LANES)
    # Unlike `sum` along a row, `cumsum` adds from left to right, as C does.
    sums[...] = [np.cumsum(terms.sum(axis=0))[-1] for terms in (runs, runs * runs)]
