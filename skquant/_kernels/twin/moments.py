"""Per-column sums."""

import numpy as np

from skquant._kernels.types import Array


def column_sums(x: Array, centre: Array, sums: Array) -> None:
    """Add each column's sum of ``x - centre`` to ``sums[0]``, and of its square to ``sums[1]``."""
    with np.errstate(all="ignore"):
        deviations = x - centre
        sums[0] += deviations.sum(axis=0)
        sums[1] += np.square(deviations, out=deviations).sum(axis=0)
