"""Rounds offsets and scales to coarse grids, so that a second trip finds the same ones.

That alone fails for a line near the edge of its cell. The first trip's noise may carry it over,
and the next cell's value then moves it by too little to change a code: it would move again on
every trip. So the encoder *pulls* such a line inward, by a few standard errors of that noise.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting.lines import Lines
from skquant._arrays.fixed_rate.format.vectors import STEPS_PER_OCTAVE, Offsets, Scales
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans

_PULL = 2.5  # standard errors
_LONGEST_PULL = 0.25  # of a cell
_LINES_AT_ONCE = 1 << 14
_SIMILAR_STEPS = 2 * STEPS_PER_OCTAVE  # lines whose spreads are this close share a grid


Slabs = Iterable[tuple[slice, Lines]]  # that cover an axis


class SnappedOffsets(NamedTuple):
    stored: Offsets
    remainder: Array  # of each line's mean, in the component's units

    def pulled(self, slabs: Slabs, noise: float, exponent: int) -> Array:
        """The offsets to encode with."""
        offsets = self.stored.values
        for slab, lines in slabs:
            cell = np.ldexp(1.0, self.stored.exponents[slab] - exponent)
            error = np.sqrt(noise * lines.variance / np.maximum(lines.count, 1))
            room = cell / 2 - np.minimum(_PULL * error, _LONGEST_PULL * cell)
            pull = self.remainder[slab] - _clip(self.remainder[slab], -room, room)
            offsets[slab] += np.ldexp(pull, exponent)
        return offsets


class SnappedScales(NamedTuple):
    stored: Scales
    gains: Array  # the encoder's: near the scales' inverses


def snap_offsets(
    slabs: Slabs, n_lines: int, taken: Offsets | None, component: Component, coarseness: int = 0
) -> SnappedOffsets:
    """Each line's mean, to about a quarter of its spread. ``taken`` is its offset so far."""
    mantissas, exponents, remainder = (np.empty(n_lines, kind) for kind in ("i8", "i4", "f8"))
    for slab, lines in slabs:
        so_far = taken[slab].values if taken else 0.0
        found = _snap_means(lines, so_far, component, coarseness)
        mantissas[slab], exponents[slab], remainder[slab] = found
    return SnappedOffsets(Offsets(mantissas, exponents), remainder)


def _snap_means(
    lines: Lines, taken: Array | float, component: Component, coarseness: int
) -> tuple[Array, Array, Array]:
    means = np.where(
        lines.count > 0, lines.origin + lines.mean + np.ldexp(taken, -component.exponent), 0
    )
    steps = _clip(np.rint(_steps(lines.variance, component)), -8000, 8000).astype(np.int32)
    varying = np.sort(steps[lines.varies]) if lines.varies.any() else np.zeros(1, np.int32)
    typical = varying[len(varying) // 2]
    if varying[-1] - varying[0] < _SIMILAR_STEPS:
        steps[lines.varies] = typical
    steps[means == 0] = typical
    # The grid changes only where a scale would, so the pull on the scales steadies it too.
    exponents = (steps + 2) // STEPS_PER_OCTAVE - 2 + coarseness
    precision = min(np.finfo(component.extent.markers.dtype).nmant + 3, 53)
    finest = np.where(means == 0, -1074, np.frexp(means)[1] + component.exponent - precision)
    exponents = _clip(np.maximum(exponents, finest), -1074, 1020)
    mantissas = np.rint(np.ldexp(means, component.exponent - exponents))
    remainder = means - np.ldexp(mantissas, exponents - component.exponent)
    return mantissas, exponents, remainder


def find_sizes(
    slabs: Slabs, n_lines: int, taken: Scales | None, judged: Lines, component: Component
) -> tuple[Array, Array]:
    """Each line's size in steps, and its count if it varies, or else 0.

    A constant line gets no less than the smallest of the ``judged`` lines that vary.
    """

    def size_of(lines: Lines) -> Array:
        return np.where(lines.energy < 1.1 * lines.variance, lines.variance, lines.energy)

    smallest = size_of(judged)[judged.varies].min()
    exact, counts = np.empty(n_lines), np.empty(n_lines, np.min_scalar_type(judged.length))
    for slab, lines in slabs:
        exact[slab] = _steps(np.maximum(size_of(lines), smallest * ~lines.varies), component)
        counts[slab] = lines.count * lines.varies
    if taken:
        exact += taken.steps
    return exact, counts


def snap_scales(
    exact: Array, counts: Array, noise: float, cell: int, most_steps: int
) -> SnappedScales:
    """Rounds what `find_sizes` gave to ``cell`` steps."""
    least, greatest = (cell * np.rint(end / cell) for end in (exact.min(), exact.max()))
    base, per_factor = max(least, greatest - most_steps), STEPS_PER_OCTAVE / math.log(2)
    shrinkage = per_factor * noise / 2  # decoded values are a little smaller
    scales, gains = Scales(np.empty(len(exact), np.int16)), np.empty(len(exact))
    for span in spans(len(exact), _LINES_AT_ONCE):
        steps = cell * np.rint(exact[span] / cell)
        margin = _PULL * per_factor * np.sqrt(noise / np.maximum(counts[span], 1))
        below, above = (
            cell / 2 - np.minimum(own, _LONGEST_PULL) for own in (margin + shrinkage, margin)
        )
        pull = _clip(exact[span], steps - below, steps + above) - exact[span]
        scales.steps[span] = np.maximum(steps - base, 0)
        gains[span] = np.exp2(pull * (counts[span] > 0) / STEPS_PER_OCTAVE) / scales[span].values
    return SnappedScales(scales, gains)


def _clip(values: Array, low: Array | int, high: Array | int) -> Array:
    """Several times as quick as ``np.clip`` on a short vector."""
    return np.asarray(np.minimum(np.maximum(values, low), high))


def _steps(energy: Array, component: Component) -> Array:
    return np.asarray(STEPS_PER_OCTAVE * (np.log2(energy) / 2 + component.exponent))
