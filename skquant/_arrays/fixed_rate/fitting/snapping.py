"""Rounds offsets and scales to coarse grids, so that a second trip finds the same ones.

That alone fails for a line near the edge of its cell. The first trip's noise may carry it over,
and the next cell's value then moves it by too little to change a code: it would move again on
every trip. So the encoder *pulls* such a line inward, by a few standard errors of that noise.
"""

from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.component import Component
from skquant._arrays.fixed_rate.fitting.lines import Lines
from skquant._arrays.fixed_rate.vectors import STEPS_PER_OCTAVE, Offsets, Scales
from skquant._kernels.types import Array

_PULL = 2.5  # standard errors
_LONGEST_PULL = 0.25  # of a cell
_SIMILAR_STEPS = 2 * STEPS_PER_OCTAVE  # lines whose spreads are this close share a grid


class SnappedOffsets(NamedTuple):
    stored: Offsets
    remainder: Array  # of each line's mean, in the component's units

    def pulled(self, lines: Lines, noise: float, exponent: int) -> Array:
        """The offsets to encode with."""
        cell = np.ldexp(1.0, self.stored.exponents - exponent)
        error = np.sqrt(noise * lines.variance / np.maximum(lines.count, 1))
        room = cell / 2 - np.minimum(_PULL * error, _LONGEST_PULL * cell)
        pull = self.remainder - self.remainder.clip(-room, room)
        return np.asarray(self.stored.values + np.ldexp(pull, exponent))


class SnappedScales(NamedTuple):
    stored: Scales
    pull: Array  # a factor near 1, for the encoder's gains


def snap_offsets(
    lines: Lines, taken: Array | float, component: Component, coarseness: int = 0
) -> SnappedOffsets:
    """Each line's mean, to about a quarter of its spread. ``taken`` is its offset so far."""
    means = np.where(
        lines.count > 0, lines.origin + lines.mean + np.ldexp(taken, -component.exponent), 0
    )
    steps = np.rint(_steps(lines.variance, component)).clip(-8000, 8000).astype(np.int32)
    varying = np.sort(steps[lines.varies]) if lines.varies.any() else np.zeros(1, np.int32)
    typical = varying[len(varying) // 2]
    if varying[-1] - varying[0] < _SIMILAR_STEPS:
        steps[lines.varies] = typical
    steps[means == 0] = typical
    # The grid changes only where a scale would, so the pull on the scales steadies it too.
    exponents = (steps + 2) // STEPS_PER_OCTAVE - 2 + coarseness
    precision = min(np.finfo(component.extent.markers.dtype).nmant + 3, 53)
    finest = np.where(means == 0, -1074, np.frexp(means)[1] + component.exponent - precision)
    exponents = np.maximum(exponents, finest).clip(-1074, 1020)
    mantissas = np.rint(np.ldexp(means, component.exponent - exponents))
    remainder = means - np.ldexp(mantissas, exponents - component.exponent)
    return SnappedOffsets(Offsets(mantissas.astype(np.int64), exponents), remainder)


def snap_scales(
    lines: Lines, taken: Array | int, component: Component, noise: float, cell: int, most_steps: int
) -> SnappedScales:
    """Each line's size, to ``cell`` steps. A constant line gets no less than the smallest other."""
    size = np.where(lines.energy < 1.1 * lines.variance, lines.variance, lines.energy)
    exact = _steps(np.maximum(size, size[lines.varies].min()), component) + taken
    steps = cell * np.rint(exact / cell)
    per_factor = STEPS_PER_OCTAVE / np.log(2)
    margin = _PULL * per_factor * np.sqrt(noise / np.maximum(lines.count, 1))
    shrinkage = per_factor * noise / 2  # decoded values are a little smaller
    below, above = (
        cell / 2 - np.minimum(own, _LONGEST_PULL) for own in (margin + shrinkage, margin)
    )
    pull = np.exp2((exact.clip(steps - below, steps + above) - exact) / STEPS_PER_OCTAVE)
    stored = (steps - max(steps.min(), steps.max() - most_steps)).clip(0).astype(np.int32)
    return SnappedScales(Scales(stored), np.where(lines.varies, pull, 1))


def _steps(energy: Array, component: Component) -> Array:
    return np.asarray(STEPS_PER_OCTAVE * (np.log2(energy) / 2 + component.exponent))
