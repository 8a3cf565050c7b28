"""The one offset that a whole array shares."""

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting.lines import Lines
from skquant._arrays.fixed_rate.encoding.fitting.verdicts import worst
from skquant._kernels.types import Array
from skquant._plumbing.pieces import PIECE, spans

_RUNS, _RUN = 256, 8
_FEWEST_VALUES = 32
_SPARSE = 0.25  # the share of values that differ from the rest
_TIGHT_CLUSTER = 32  # times narrower than the rest
_BURIED, _FAR_BETTER = 16, 4


def central_values(component: Component) -> Lines:
    """A sample without its outliers, as one line."""
    values = np.ldexp(_sample(component), -component.exponent)
    if not len(values):
        return Lines(np.zeros((3, 1)), 1)
    median = np.partition(values, len(values) // 2)[len(values) // 2]
    distances = np.abs(values - median)
    # A spike's codes cannot hold a small offset beside it, so one would shift its whole group.
    if np.count_nonzero(distances) < _SPARSE * len(values):
        return Lines(np.array([[len(values)], [0.0], [0.0]]), len(values), origin=float(median))
    ranks = [len(values) * 3 // 5, len(values) * 19 // 20]
    near, far = np.partition(distances, ranks)[ranks]
    # Where most values lie close together, the groups of the others can go without the centre.
    kept = values[distances <= (8 * near if 0 < _TIGHT_CLUSTER * near < far else 4 * far)] - median
    sums = np.array([[len(kept)], [kept.sum()], [np.square(kept).sum()]])
    return Lines(sums, len(kept), origin=float(median))


def kindest_centre(lines: dict[int, Lines]) -> Lines | None:
    """The line that the centre buries deepest, if all would fare far better about its mean."""

    def deepest(own: Lines) -> float:
        return worst(own.energy / own.variance, own)

    buried = max(lines.values(), key=deepest)
    if (depth := deepest(buried)) < _BURIED:
        return None
    line = np.argmax(np.where(buried.varies, buried.energy / buried.variance, 0))
    mean, count = buried.origin + buried.mean[line], buried.count[line]
    if max(deepest(own.about(mean)) for own in lines.values()) > depth / _FAR_BETTER:
        return None
    return Lines(np.array([[count], [0], [count * buried.variance[line]]]), int(count), origin=mean)


def scattered(length: int, count: int) -> Array:
    """Positions by the golden ratio, which no period in the data lines up with."""
    if length <= count:
        return np.arange(length)
    return np.sort((np.arange(count) * 0.6180339887498949 % 1 * length).astype(np.intp))


def _sample(component: Component) -> Array:
    """Ordinary values, but not those in runs of zeros: silent groups need no centre."""
    starts = _RUN * scattered(component.size // _RUN, _RUNS)
    runs = (
        component.sample(np.add.outer(starts, np.arange(_RUN)).ravel())
        .astype(float)
        .reshape(-1, _RUN)
    )
    present = component.ordinary.holds(runs)
    found = [runs[present & (present & (runs != 0)).any(axis=1, keepdims=True)]]
    if len(found[0]) < _FEWEST_VALUES:  # the array is small, or mostly missing
        found = []
        for span in spans(component.size, PIECE):
            values = component.read(span).astype(float)
            values = values[component.ordinary.holds(values) & (values != 0)]
            found.append(values[scattered(len(values), _FEWEST_VALUES)])
    return np.concatenate(found)
