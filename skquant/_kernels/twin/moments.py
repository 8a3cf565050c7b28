"""Per-column reductions that leave NaN out."""

import numpy as np

from skquant._kernels.types import Array


def column_extent(x: Array, low: Array, high: Array) -> None:
    """Widen ``low`` and ``high`` to hold each column."""
    np.fmin(low, np.fmin.reduce(x, axis=0, initial=np.inf), out=low)
    np.fmax(high, np.fmax.reduce(x, axis=0, initial=-np.inf), out=high)


def column_sums(
    x: Array, factor: Array, centre: Array, sums: Array, weights: Array | None = None
) -> None:
    """Add the sums of ``(x * factor - centre) ** k``, for k = 0, 1, 2, to ``sums[k]``.

    Only the twin takes row weights.
    """
    deviations = x * factor
    deviations -= centre
    present = ~np.isnan(deviations)
    deviations[~present] = 0
    if weights is None:
        weights = np.ones(len(x))
    sums[0] += np.einsum("i,ij->j", weights, present)
    sums[1] += np.einsum("i,ij->j", weights, deviations)
    sums[2] += np.einsum("i,ij->j", weights, np.square(deviations, out=deviations))
