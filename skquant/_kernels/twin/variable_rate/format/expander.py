"""From a plane's numbers to values that were companded. NaN passes through."""

from collections.abc import Sequence

import numpy as np

from skquant._kernels.twin.variable_rate.format.grid import clamped, steps_of
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid

POWER_TERMS = (
    1.0,
    0.6931471805598953,
    0.24022650696151657,
    0.05550410862444908,
    0.009618129441233926,
    0.0013333542335342745,
    0.0001540399274114468,
    1.5244122838300565e-05,
    1.3317581360371662e-06,
    9.436832077051417e-08,
    1.0002664287052164e-08,
)
MAX_OCTAVES = 1100


def expand(numbers: Array, grid: Grid, knee: float, negative: Array | None, values: Array) -> None:
    """Like `to_values`, but the grid gives octaves, which are expanded before they are clamped.

    This undoes `compress`. Where ``negative`` is set, a value is negated before it is clamped.
    """
    octaves = clamped(steps_of(numbers, grid) * grid.step, -MAX_OCTAVES, MAX_OCTAVES)
    if knee:
        expanded = np.copysign(knee * (two_to_the(np.abs(octaves)) - 1), octaves)
    else:
        expanded = two_to_the(octaves)
    if negative is not None:
        expanded = np.where(negative, -expanded, expanded)
    values[...] = clamped(expanded, grid.low, grid.high)


def two_to_the(octaves: Array) -> Array:
    """Return ``2**octaves``, with the same bits on every machine."""
    whole = np.floor(octaves)
    exponents = np.nan_to_num(whole).astype(np.int32)
    return np.ldexp(polynomial_at(octaves - whole, POWER_TERMS), exponents)


def polynomial_at(x: Array, terms: Sequence[float]) -> Array:
    """Evaluate the even and the odd powers apart, each by Horner's rule."""
    square = x * x
    even, odd = np.full_like(x, terms[-1]), np.full_like(x, terms[-2])
    for term in terms[-3::-2]:
        even = even * square + term
    for term in terms[-4::-2]:
        odd = odd * square + term
    return even + x * odd
