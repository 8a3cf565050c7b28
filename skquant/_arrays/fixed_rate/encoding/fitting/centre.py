"""Chooses the centre: the one offset that a whole component shares."""

from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.component import Component, scattered
from skquant._arrays.fixed_rate.encoding.fitting.arithmetic import total
from skquant._arrays.fixed_rate.encoding.fitting.line_stats import LineStats
from skquant._arrays.fixed_rate.encoding.fitting.losses import worst_loss
from skquant._arrays.fixed_rate.encoding.fitting.meter import ALL_LINES
from skquant._arrays.fixed_rate.encoding.fitting.rounding import pull_offsets, round_offsets
from skquant._kernels.types import Array
from skquant._plumbing.pieces import PIECE, spans


class Centre(NamedTuple):
    stored: float
    pulled: float  # what the encoder subtracts; see `rounding`


def typical_centre(component: Component, noise: float) -> Centre:
    """Return the mean of a sample without its outliers."""
    values = np.ldexp(_sample(component), -component.exponent)
    if not len(values):
        return Centre(0.0, 0.0)
    median = float(np.partition(values, len(values) // 2)[len(values) // 2])
    deviations = values - median
    distances = np.abs(deviations)
    if np.count_nonzero(distances) < tuning.SPARSE_SHARE * len(values):
        # These are spikes on a flat background. A spike's codes cannot hold a small residual beside
        # it, so any centre but the background itself would shift the spike's whole group.
        reach = 0.0
    else:
        ranks = [len(values) * 3 // 5, len(values) * 19 // 20]
        near, far = np.partition(distances, ranks)[ranks]
        # Where most values lie close together, the groups of the others can go without the centre.
        is_clustered = 0 < tuning.TIGHT_CLUSTER * near < far
        reach = tuning.CLUSTER_REACH * near if is_clustered else tuning.OUTLIER_REACH * far
    kept = deviations[distances <= reach]
    return _rounded(component, median, [len(kept), total(kept), total(np.square(kept))], noise)


def centre_for_drowned_line(
    component: Component, by_axis: dict[int, LineStats], noise: float
) -> Centre | None:
    """Return the mean of the line that the centre drowns most, if the worst line does better there.

    Polar water in kelvin is such a line: it hardly varies, and lies far from the ocean's mean.
    """

    def worst(stats: LineStats) -> float:
        return worst_loss(stats.energy / stats.variance, stats)

    stats = max(by_axis.values(), key=worst)
    if (loss := worst(stats)) < tuning.LOSS_TO_MOVE_CENTRE:
        return None
    line = np.argmax(
        np.where(stats.varies, stats.energy / stats.variance, 0) * stats.lowest_by_chance
    )
    mean, count = stats.origin + stats.mean[line], stats.count[line]
    if max(worst(other.about(mean)) for other in by_axis.values()) >= loss:
        return None
    return _rounded(component, mean, [count, 0, count * stats.variance[line]], noise)


def _rounded(component: Component, origin: float, sums: list[float], noise: float) -> Centre:
    """Round a mean as a line's offset is. ``sums`` are those of a line about ``origin``."""
    stats = LineStats(np.array(sums, float)[:, np.newaxis], int(sums[0]), origin=origin)
    slabs = [(ALL_LINES, stats)]
    rounded = round_offsets(component, slabs, 1, None)
    pulled = float(pull_offsets(component, slabs, rounded, noise)[0])
    stored = float(rounded.stored.values[0])
    return Centre(stored, pulled) if stored and np.isfinite(pulled) else Centre(0.0, 0.0)


def sampled_runs(size: int) -> Array:
    """Return where the runs start that the centre is judged by."""
    return tuning.CENTRE_RUN * scattered(size // tuning.CENTRE_RUN, tuning.CENTRE_RUNS)


def _sample(component: Component) -> Array:
    """Return ordinary values, but none from a run of zeros: a group of zeros needs no centre."""
    run, starts = tuning.CENTRE_RUN, sampled_runs(component.size)
    runs = component.sample(np.add.outer(starts, np.arange(run)).ravel()).reshape(-1, run)
    present = component.ordinary.holds(runs := runs.astype(float))
    sample = runs[present & (present & (runs != 0)).any(axis=1, keepdims=True)]
    if len(sample) >= tuning.CENTRE_FEWEST_VALUES:
        return np.asarray(sample)
    # The array is small, or mostly holes and zeros, so all of it is searched.
    found = []
    for span in spans(component.size, PIECE):
        values = component.read(span).astype(float)
        values = values[component.ordinary.holds(values) & (values != 0)]
        found.append(values[scattered(len(values), tuning.CENTRE_FEWEST_VALUES)])
    return np.concatenate(found)
