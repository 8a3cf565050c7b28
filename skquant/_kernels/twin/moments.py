"""Per-column sums."""

import numpy as np

from skquant._kernels.types import Array


def column_sums(x: Array, centre: Array, sums: Array) -> None:
    """Add each column's sum of ``x - centre`` to ``sums[0]``, and of its square to ``sums[1]``."""
    with np.errstate(all="ignore"):
        deviations = x - centre
        sums[0] += deviations.sum(axis=0)
        sums[1] += np.square(deviations, out=deviations).sum(axis=0)


def weighted_sums(x: Array, weights: Array, centre: Array, sums: Array) -> None:
    """The same with a weight for each row, leaving out the deviations that are NaN.

    The weight of the rest is added to ``sums[2]``, and their number to ``sums[3]``.
    """
    with np.errstate(all="ignore"):
        deviations = x - centre
        present = ~np.isnan(deviations)
        np.copyto(deviations, 0, where=~present)
        weighted = weights[:, np.newaxis] * deviations
        sums[0] += weighted.sum(axis=0)
        sums[1] += np.multiply(weighted, deviations, out=weighted).sum(axis=0)
        sums[2] += np.multiply(weights[:, np.newaxis], present, out=weighted).sum(axis=0)
        sums[3] += present.sum(axis=0)


def squared_errors(x: Array, y: Array, sums: Array) -> None:
    """Add each column's sum of ``(x - y)**2`` to ``sums[0]``; NaN is counted in ``sums[1]``.

    The difference is taken in the matrices' own type, and its square in float64.
    """
    with np.errstate(all="ignore"):
        squares = np.square(x - y, dtype=np.float64)
        missing = np.isnan(squares)
        np.copyto(squares, 0, where=missing)
        sums[0] += squares.sum(axis=0)
        sums[1] += missing.sum(axis=0)
