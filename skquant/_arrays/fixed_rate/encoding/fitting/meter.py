"""Measures a component's lines in bounded memory, however many there are.

Along a very long axis, the fit judges by a sample of the lines: scattered stretches, and those that
fare worst. A vector for that axis is then made from all its lines, a *slab* of them at a time.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component, scattered
from skquant._arrays.fixed_rate.encoding.fitting.arithmetic import total
from skquant._arrays.fixed_rate.encoding.fitting.line_stats import LineStats
from skquant._arrays.fixed_rate.encoding.fitting.line_sums import sum_lines
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans

# These bound the memory, at about 8 MB. They follow from that aim, and are not tuned.
_MOST_LINES = 1 << 16
_SLAB = 1 << 15
_SCATTERED_STRETCHES = 128
_STRETCH = GROUP  # so that a sampled line comes with the lines that share its groups

ALL_LINES = slice(None)

Slabs = Iterable[tuple[slice, LineStats]]  # that together cover an axis


class Measured(NamedTuple):
    """A structure, and by axis the sampled lines as they are once it is taken out."""

    structure: Structure
    stats: dict[int, LineStats]

    @property
    def is_finite(self) -> bool:
        """Near the end of the float range, a residual may overflow."""
        return all(np.isfinite(stats.energy).all() for stats in self.stats.values())

    @property
    def energy(self) -> float:
        """This is the sum of the squared residuals. A sampled axis sees only some of them."""
        return max(float(total(stats.energy * stats.count)) for stats in self.stats.values())

    def about(self, centre: float, component: Component) -> "Measured":
        """Return the same lines, with another centre taken out. There must be no vectors yet."""
        moved = {axis: self.stats[axis].about(component.in_units(centre)) for axis in self.stats}
        return Measured(Structure(centre), moved)


class LineMeter:
    """Measures along ``axes``. The first measurement picks the sample, and later ones keep it."""

    def __init__(self, component: Component, axes: list[int], n_threads: int) -> None:
        self._component, self._axes, self._n_threads = component, axes, n_threads
        # This saves time only: a pass that meets a hole unawares is repeated.
        some = component.sample(np.arange(0, component.size, component.size // 61 + 1))
        self._has_holes = bool(len(component.extent.markers)) or not np.isfinite(some).all()
        longest = max(axes, key=component.shape.__getitem__, default=None)
        is_long = longest is not None and component.shape[longest] > _MOST_LINES
        self._long_axis = longest if is_long else None
        self._samples: list[Array] = []  # the sampled lines of each slab, counted from its start

    def measure(self, structure: Structure) -> Measured:
        """Take one pass over the component."""
        if not self._axes:
            return Measured(structure, {})
        if self._long_axis is None:
            sums = self._sum(structure, ALL_LINES)
        else:
            sums = self._sum_sampled(structure, self._long_axis)
        by_axis = {axis: self._as_stats(sums[axis], axis, structure) for axis in self._axes}
        self._has_holes |= any(stats.has_holes for stats in by_axis.values())
        return Measured(structure, by_axis)

    def sampled(self, axis: int) -> slice | Array:
        """Return the lines that `measure` reports on, which are all but along a very long axis."""
        if axis != self._long_axis:
            return ALL_LINES
        return np.concatenate([slab * _SLAB + lines for slab, lines in enumerate(self._samples)])

    def every_line(self, measured: Measured, axis: int) -> Slabs:
        """Yield all the lines along ``axis``. That takes a pass if ``measured`` has a sample."""
        if axis != self._long_axis:
            yield ALL_LINES, measured.stats[axis]
            return
        for slab in spans(self._component.shape[axis], _SLAB):
            sums = self._sum(measured.structure, slab)[axis]
            yield slab, self._as_stats(sums, axis, measured.structure)

    def _sum_sampled(self, structure: Structure, long: int) -> dict[int, Array]:
        slabs, sampled = spans(self._component.shape[long], _SLAB), []
        totals: dict[int, Array] = {}
        for number, slab in enumerate(slabs):
            sums = self._sum(structure, slab)
            along = sums.pop(long)
            if number == len(self._samples):
                stats = self._as_stats(along.copy(), long, structure)
                self._samples.append(_pick_sample(stats, -(-_SCATTERED_STRETCHES // len(slabs))))
            sampled.append(along[:, self._samples[number]])
            totals = {axis: totals.get(axis, 0) + across for axis, across in sums.items()}
        return totals | {long: np.hstack(sampled)}

    def _sum(self, structure: Structure, slab: slice) -> dict[int, Array]:
        component, long = self._component, self._long_axis
        if long is not None:
            component, structure = component.slab(long, slab), structure.slab(long, slab)
        return sum_lines(component, structure, self._axes, self._has_holes, self._n_threads)

    def _as_stats(self, sums: Array, axis: int, structure: Structure) -> LineStats:
        shape, origin = self._component.shape, self._component.in_units(structure.shared_offset)
        length, stride = self._component.size // shape[axis], math.prod(shape[axis + 1 :])
        return LineStats(sums, length, stride, origin)


def _pick_sample(stats: LineStats, n_scattered: int) -> Array:
    """Pick scattered stretches, and those of the most drowned, emptiest and largest lines."""
    n_lines = len(stats.count)
    losses = np.where(stats.varies, stats.group_energy / stats.variance, 0)
    extremes = np.array([losses.argmax(), stats.count.argmin(), stats.energy.argmax()])
    stretches = np.union1d(scattered(-(-n_lines // _STRETCH), n_scattered), extremes // _STRETCH)
    lines = np.add.outer(stretches * _STRETCH, np.arange(_STRETCH)).ravel()
    return np.asarray(lines[lines < n_lines])
