"""The best codebook for a weighted sample: one-dimensional k-means."""

import numpy as np

from skquant._kernels.types import Array
from skquant._theory.codebook import Codebook, nearest_level_codebook
from skquant.design._partition import best_partition, run_means, run_residuals

# A longer sample is merged into this many points, which keeps the loss under 0.01 dB.
_POINTS_PER_LEVEL = 64
_FEWEST_POINTS = 8192
# Of the total weight. A lighter point would vanish from the running sums.
_LIGHTEST = 2.0**-45


def kmeans_codebook(values: Array, weights: Array | None, n_levels: int) -> Codebook:
    """Find the codebook of least squared error for sorted finite values and positive weights."""
    firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    if len(firsts) <= n_levels:
        return nearest_level_codebook(values[firsts])
    if weights is None:
        weights = np.diff(firsts, append=len(values)).astype(np.float64)
    else:
        weights = np.add.reduceat(np.ldexp(weights, -np.frexp(weights.max())[1]), firsts)
    weights = np.maximum(weights / weights.sum(), np.finfo(float).tiny)
    headroom = 4 if max(-values[0], values[-1]) > 1e300 else 1  # so that differences are finite
    values = values[firsts] / headroom

    n_points = max(_FEWEST_POINTS, _POINTS_PER_LEVEL * n_levels)
    if len(values) > n_points:
        values, weights = run_means(values, weights, _split_widest(values, weights, n_points))
    starts = _best_runs(values, np.maximum(weights, _LIGHTEST), n_levels)
    return nearest_level_codebook(np.unique(headroom * run_means(values, weights, starts)[0]))


def _split_widest(values: Array, weights: Array, n_runs: int) -> Array:
    """The starts of runs of about equal error, by halving the worst ones in turn."""
    cumulative = np.append(0, np.cumsum(weights))
    starts = np.zeros(1, np.intp)
    while len(starts) < n_runs:
        stops = np.append(starts[1:], len(values))
        widths = values[stops - 1] - values[starts]
        spread = np.sqrt(np.maximum(cumulative[stops] - cumulative[starts], _LIGHTEST)) * widths
        worst = np.flatnonzero((spread >= spread.max() / 2) & (stops - starts > 1))
        worst = worst[np.argsort(-spread[worst], kind="stable")[: n_runs - len(starts)]]
        cuts = np.searchsorted(values, values[starts[worst]] + widths[worst] / 2, side="right")
        starts = np.union1d(starts, cuts.clip(starts[worst] + 1, stops[worst] - 1))
    return starts


def _best_runs(values: Array, weights: Array, n_runs: int) -> Array:
    """The best partition. If it far undercuts the bound used on the gaps, they close further."""
    root_error = _root_error(values, weights, _split_widest(values, weights, n_runs))
    while True:
        starts = best_partition(_close_gaps(values, weights, root_error), weights, n_runs)
        bound, root_error = root_error, _root_error(values, weights, starts)
        if root_error > bound / 10:
            return starts


def _root_error(values: Array, weights: Array, starts: Array) -> float:
    norm = np.hypot.reduce(np.sqrt(weights) * run_residuals(values, weights, starts))
    return float(max(norm, np.finfo(float).smallest_subnormal))


def _close_gaps(values: Array, weights: Array, root_error: float) -> Array:
    """Centred positions with the same best partition, in a range that running sums resolve.

    A cell that spans a gap costs at least what the two points beside it would alone. Once
    that exceeds the error of some whole partition, the gap's true width no longer matters.
    So an outlier of 1e30 cannot drown the other values in rounding error.
    """
    with np.errstate(over="ignore"):
        gaps = np.diff(values) / root_error
    widest = 2 * np.sqrt(1 / weights[:-1] + 1 / weights[1:])
    positions = np.append(0, np.cumsum(np.minimum(gaps, widest)))
    return positions - np.sum(weights * positions)
