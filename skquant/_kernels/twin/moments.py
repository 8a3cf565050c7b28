"""Per-column sums."""

import numpy as np

from skquant._kernels.twin.coding import decode
from skquant._kernels.types import Array, Features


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


def error_sums(
    x: Array,
    codes: Array,
    features: Features,
    weights: Array | None,
    centre: Array | None,
    sums: Array,
) -> bool:
    """Add to ``sums`` what `ErrorSums` lists. False if a code is beyond its table.

    An error is taken in the type of ``x``, and its square in float64. NaN is left out.
    """
    values = np.empty_like(x)
    if not decode(codes, features, values):
        return False
    with np.errstate(all="ignore"):
        errors = (x - values).astype(np.float64)
        missing = np.isnan(errors)
        np.copyto(errors, 0, where=missing)
        weighted = errors if weights is None else weights[:, np.newaxis] * errors
        sums[0] += (weighted * errors).sum(axis=0)
    if weights is not None:
        sums[1] += (weights[:, np.newaxis] * ~missing).sum(axis=0)
    sums[2] += missing.sum(axis=0)
    if x.dtype == np.float64:
        sums[3] += np.count_nonzero(errors, axis=0)
    if centre is not None:
        column_sums(x, centre, sums[4:])
    return True
