"""A fitted coder's cells in the units of its input, which is all that an export needs.

With the smallest input that takes each code, an export only compares, and so never rounds.
"""

import numpy as np

from skquant._estimators.coder import Coder
from skquant._kernels.types import Array

_NEAR = 4  # floats on either side of the first guess


def input_edges(coder: Coder, dtype: np.dtype) -> Array:
    """Per feature and threshold, the least ``dtype`` that reaches it; NaN if none does.

    The coding rule never falls as x rises, so bisection over the floats finds each edge exactly.
    """
    rules = np.broadcast_arrays(coder.mean[:, None], coder.scale[:, None], coder.thresholds)
    mean, scale, thresholds = (rule.ravel() for rule in rules)

    def reaches(ranks: Array, which: slice | Array = slice(None)) -> Array:
        z = (_float_at(ranks, dtype).astype(np.float64) - mean[which]) / scale[which]
        return np.asarray(np.where(scale[which] == 0, 0, z) >= thresholds[which])

    top = rank_of(np.array([np.inf], dtype))
    with np.errstate(all="ignore"):
        guess = rank_of(np.nan_to_num((mean + scale * thresholds).astype(dtype)))
        low, high = np.maximum(guess - _NEAR, -top), np.minimum(guess + _NEAR, top)
        low, high = np.where(reaches(low), -top, low), np.where(reaches(high), high, top)
        always, ever = reaches(low), reaches(high)
        unsettled = np.flatnonzero(ever & ~always)
        while len(unsettled := unsettled[low[unsettled] + 1 < high[unsettled]]):
            below, above = low[unsettled], high[unsettled]
            middle = (below >> 1) + (above >> 1) + (below & above & 1)  # the sum would overflow
            is_above = reaches(middle, unsettled)
            low[unsettled] = np.where(is_above, below, middle)
            high[unsettled] = np.where(is_above, middle, above)
    edges = _float_at(np.where(always, low, high), dtype)
    edges[~ever] = np.nan
    return edges.reshape(rules[0].shape)


def decoded_levels(coder: Coder, n_codes: int, dtype: np.dtype) -> Array:
    """Per feature, what each of the first codes decodes to. Those past its last level repeat it."""
    n_features = max(len(coder.mean), len(coder.levels))
    sizes = np.full(n_features, coder.n_levels) if coder.sizes is None else coder.sizes
    codes = np.minimum(np.arange(n_codes)[:, None], sizes - 1)
    largest = np.finfo(dtype).max
    return np.asarray(coder.decode(codes).T.astype(np.float64).clip(-largest, largest), dtype)


def rank_of(x: Array) -> Array:
    """Consecutive floats have consecutive ranks, and both zeros have 0."""
    magnitude = np.abs(x).view(f"i{x.itemsize}").astype(np.int64)
    return np.where(x < 0, -magnitude, magnitude)


def _float_at(ranks: Array, dtype: np.dtype) -> Array:
    magnitude = np.abs(ranks).astype(f"i{dtype.itemsize}").view(dtype)
    return np.where(ranks < 0, -magnitude, magnitude)
