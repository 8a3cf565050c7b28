"""Sums and logarithms that round alike on every machine, and as the compiled fit's do.

NumPy's own depend on the order of its additions, and on the processor and its maths library.
"""

from typing import Any

import numpy as np

from skquant._kernels.types import Array

LN_2 = 0.6931471805599453
_SQRT_HALF = 0.7071067811865476


def total(x: Array, axis: int = 0) -> Any:
    """Add up in order. ``x`` must not be empty."""
    return np.add.accumulate(x, axis).take(-1, axis)


def binary_log(x: Any) -> Any:
    """Return log2(x) to within 1e-7, by the series of 2 atanh((m - 1) / (m + 1)) for m near 1."""
    exponent = np.frexp(x * _SQRT_HALF)[1]
    mantissa = np.ldexp(x, -exponent)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    series = s * (2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7))))
    return np.where(x == 0, -np.inf, exponent + series * (1 / LN_2))


def exponential(x: Any) -> Any:
    """Return exp(x) to within 1e-7, for x under 1, from a short series for exp(-x / 32)."""
    t = x / -32
    inverse = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24))))
    for _ in range(5):
        inverse = inverse * inverse
    return 1 / inverse
