"""Measures an array's lines in bounded memory, however many there are.

Along a very long axis, the fit judges by some stretches of lines: scattered ones, and those that
fare worst. A vector for that axis is then made from all its lines, a slab at a time.
"""

import math
from collections.abc import Iterator

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting.centre import scattered
from skquant._arrays.fixed_rate.encoding.fitting.lines import Lines
from skquant._arrays.fixed_rate.encoding.fitting.measure import sum_lines
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans

_MOST_LINES, _SLAB = 1 << 16, 1 << 15
_STRETCH, _SCATTERED_STRETCHES = GROUP, 128

EVERY = slice(None)


class Census:
    def __init__(self, component: Component, axes: list[int], n_threads: int) -> None:
        self._component, self._axes, self._n_threads = component, axes, n_threads
        self._has_holes = component.may_have_holes
        longest = max(axes, key=component.shape.__getitem__, default=None)
        is_long = longest is not None and component.shape[longest] > _MOST_LINES
        self._long_axis = longest if is_long else None
        self._kept: list[Array] = []  # of each slab, from its start

    def measure(self, structure: Structure) -> dict[int, Lines]:
        """By axis, the lines that `kept` names, as ``structure`` leaves them."""
        if not self._axes:
            return {}
        long = self._long_axis
        sums = self._sum(structure, EVERY) if long is None else self._sum_kept(structure, long)
        lines = {axis: self._as_lines(own, axis, structure) for axis, own in sums.items()}
        self._has_holes |= any(own.has_holes for own in lines.values())
        return lines

    def kept(self, axis: int) -> slice | Array:
        if axis != self._long_axis:
            return EVERY
        return np.concatenate([slab * _SLAB + own for slab, own in enumerate(self._kept)])

    def in_slabs(
        self, structure: Structure, axis: int, measured: Lines
    ) -> Iterator[tuple[slice, Lines]]:
        """Every line along ``axis``. ``measured`` is what `measure` gave for ``structure``."""
        if axis != self._long_axis:
            yield EVERY, measured
            return
        for slab in spans(self._component.shape[axis], _SLAB):
            yield slab, self._as_lines(self._sum(structure, slab)[axis], axis, structure)

    def _sum_kept(self, structure: Structure, long: int) -> dict[int, Array]:
        slabs, kept = spans(self._component.shape[long], _SLAB), []
        totals: dict[int, Array] = {}
        for number, slab in enumerate(slabs):
            sums = self._sum(structure, slab)
            own = sums.pop(long)
            if number == len(self._kept):
                lines = self._as_lines(own.copy(), long, structure)
                self._kept.append(_telling_lines(lines, -(-_SCATTERED_STRETCHES // len(slabs))))
            kept.append(own[:, self._kept[number]])
            totals = {axis: totals.get(axis, 0) + other for axis, other in sums.items()}
        return dict(sorted((totals | {long: np.hstack(kept)}).items()))

    def _sum(self, structure: Structure, slab: slice) -> dict[int, Array]:
        component, long = self._component, self._long_axis
        if long is not None:
            component, structure = component.slab(long, slab), structure.slab(long, slab)
        return sum_lines(component, structure, self._axes, self._has_holes, self._n_threads)

    def _as_lines(self, sums: Array, axis: int, structure: Structure) -> Lines:
        shape, unit = self._component.shape, math.ldexp(1, -self._component.exponent)
        length, stride = self._component.size // shape[axis], math.prod(shape[axis + 1 :])
        return Lines(sums, length, stride, structure.shared_offset * unit)


def _telling_lines(lines: Lines, n_scattered: int) -> Array:
    """Scattered stretches, and those of the most drowned, the emptiest and the largest line."""
    n_lines = len(lines.count)
    losses = np.where(lines.varies, lines.pooled / lines.variance, 0)
    extremes = np.array([losses.argmax(), lines.count.argmin(), lines.energy.argmax()])
    stretches = np.union1d(scattered(-(-n_lines // _STRETCH), n_scattered), extremes // _STRETCH)
    kept = np.add.outer(stretches * _STRETCH, np.arange(_STRETCH)).ravel()
    return np.asarray(kept[kept < n_lines])
