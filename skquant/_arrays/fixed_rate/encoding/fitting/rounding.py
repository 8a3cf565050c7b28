"""Rounds offsets and gains to coarse grids, so that they take few bytes and survive a second trip.

Quantizing a decoded array again adds no error if the fit finds the same vectors. A coarse grid
alone fails at that for a line near the edge of its cell. The first trip's noise may carry it over,
and the next cell's value then moves it by too little to change a code, so it would move again on
every trip. So the encoder *pulls* such a line inward, by a few standard errors of that noise. The
stored vectors stay on their grids: only those that the encoder applies differ from them.
"""

from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting.arithmetic import LN_2, binary_log, exponential
from skquant._arrays.fixed_rate.encoding.fitting.line_stats import LineStats
from skquant._arrays.fixed_rate.encoding.fitting.meter import Slabs
from skquant._arrays.fixed_rate.format.vectors import STEPS_PER_OCTAVE, Gains, Offsets
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans

_LINES_AT_ONCE = 1 << 14  # This bounds the temporary arrays, and changes no result.
_BEYOND_ANY_FLOAT = 2000 * STEPS_PER_OCTAVE  # stands in for the steps of a variance of 0


class RoundedOffsets(NamedTuple):
    stored: Offsets
    remainder: Array  # each line's mean less its offset, in the component's units


class Sizes(NamedTuple):
    """The lines along an axis, as `round_gains` needs them."""

    steps: Array  # of each line's root mean square, not rounded
    counts: Array  # of each line's values, or 0 if it is constant


def round_offsets(
    component: Component, slabs: Slabs, n_lines: int, so_far: Offsets | None, coarseness: int = 0
) -> RoundedOffsets:
    """Round each line's mean to about a quarter of its spread, times ``2**coarseness``.

    ``so_far`` are the offsets that were already taken out of the ``slabs`` along this axis.
    """
    unit = component.exponent
    mantissas, exponents, remainder = (np.empty(n_lines, kind) for kind in ("i8", "i4", "f8"))
    for slab, stats in slabs:
        taken = np.ldexp(so_far[slab].values, -unit) if so_far else 0.0
        means = np.where(stats.count > 0, stats.origin + stats.mean + taken, 0)
        exponents[slab] = _grid_exponents(component, stats, means, coarseness)
        mantissas[slab] = whole = np.rint(np.ldexp(means, unit - exponents[slab]))
        remainder[slab] = means - np.ldexp(whole, exponents[slab] - unit)
    return RoundedOffsets(Offsets(mantissas, exponents), remainder)


def _grid_exponents(component: Component, stats: LineStats, means: Array, coarseness: int) -> Array:
    """Return the power of two that each line's mean is rounded to a multiple of."""
    steps = np.rint(_steps_of(stats.variance, component))
    steps = _clip(steps, -_BEYOND_ANY_FLOAT, _BEYOND_ANY_FLOAT).astype(np.int32)
    # Equal exponents take no bytes. So lines of similar spread share one, as do offsets of 0.
    varying = np.sort(steps[stats.varies]) if stats.varies.any() else np.zeros(1, np.int32)
    typical = varying[len(varying) // 2]
    if varying[-1] - varying[0] < tuning.SIMILAR_OCTAVES * STEPS_PER_OCTAVE:
        steps[stats.varies] = typical
    steps[means == 0] = typical
    # The grid changes only where a gain would, so the pull on the gains steadies it too.
    octaves = (steps + STEPS_PER_OCTAVE // 2) // STEPS_PER_OCTAVE
    exponents = octaves + tuning.OFFSET_GRID_OCTAVES + coarseness
    precision = precision_of(component)
    finest = np.where(means == 0, -1074, np.frexp(means)[1] + component.exponent - precision)
    return _clip(np.maximum(exponents, finest), -1074, 1020)


def precision_of(component: Component) -> int:
    """Return the bits of a constant line's mean, which needs no more than its values have."""
    return min(int(np.finfo(component.extent.markers.dtype).nmant) + 3, 53)


def pull_offsets(
    component: Component, slabs: Slabs, rounded: RoundedOffsets, noise: float
) -> Array:
    """Return the offsets to encode with, which move a mean away from the edge of its cell."""
    offsets = rounded.stored.values
    for slab, stats in slabs:
        cell_width = np.ldexp(1.0, rounded.stored.exponents[slab] - component.exponent)
        standard_error = np.sqrt(noise * stats.variance / np.maximum(stats.count, 1))
        margin = np.minimum(tuning.PULL * standard_error, tuning.LONGEST_PULL * cell_width)
        room = cell_width / 2 - margin
        pull = rounded.remainder[slab] - _clip(rounded.remainder[slab], -room, room)
        offsets[slab] += np.ldexp(pull, component.exponent)
    return offsets


def find_sizes(component: Component, slabs: Slabs, n_lines: int, sampled: LineStats) -> Sizes:
    """Return each line's size.

    A constant line could have a size of 0, so it gets at least the smallest of the ``sampled``
    lines that vary.
    """

    def squared_size(stats: LineStats) -> Array:
        # What rounding left of a mean changes from trip to trip, so it counts only if it is large.
        is_centred = stats.energy < tuning.CENTRED_ENERGY * stats.variance
        return np.where(is_centred, stats.variance, stats.energy)

    smallest = squared_size(sampled)[sampled.varies].min()
    steps, counts = np.empty(n_lines), np.empty(n_lines, np.min_scalar_type(sampled.length))
    for slab, stats in slabs:
        steps[slab] = _steps_of(
            np.maximum(squared_size(stats), smallest * ~stats.varies), component
        )
        counts[slab] = stats.count * stats.varies
    return Sizes(steps, counts)


def round_gains(
    sizes: Sizes, noise: float, steps_per_cell: int, most_steps: int
) -> tuple[Gains, Array]:
    """Return gains in multiples of ``steps_per_cell``, and the inverse gains to encode with."""
    exact, counts = sizes
    least, greatest = (
        steps_per_cell * np.rint(end / steps_per_cell) for end in (exact.min(), exact.max())
    )
    base = max(least, greatest - most_steps)  # the size that gets a gain of 1
    steps_per_share = STEPS_PER_OCTAVE / LN_2  # for a small relative change in size
    shrinkage = steps_per_share * noise / 2  # Decoded values lack the noise's share of the energy.
    gains, inverse = Gains(np.empty(len(exact), np.int16)), np.empty(len(exact))
    for span in spans(len(exact), _LINES_AT_ONCE):
        steps = steps_per_cell * np.rint(exact[span] / steps_per_cell)
        margin = tuning.PULL * steps_per_share * np.sqrt(noise / np.maximum(counts[span], 1))
        room_below = steps_per_cell / 2 - np.minimum(margin + shrinkage, tuning.LONGEST_PULL)
        room_above = steps_per_cell / 2 - np.minimum(margin, tuning.LONGEST_PULL)
        pull = _clip(exact[span], steps - room_below, steps + room_above) - exact[span]
        gains.steps[span] = np.maximum(steps - base, 0)
        inverse[span] = (
            exponential(pull * (counts[span] > 0) / steps_per_share) / gains[span].values
        )
    return gains, inverse


def _clip(values: Array, low: Array | int, high: Array | int) -> Array:
    """This is several times as quick as ``np.clip`` on a short vector."""
    return np.asarray(np.minimum(np.maximum(values, low), high))


def _steps_of(energy: Array, component: Component) -> Array:
    """Return the logarithm of the root of ``energy``, in the steps that gains are stored in."""
    return np.asarray(STEPS_PER_OCTAVE * (binary_log(energy) / 2 + component.exponent))
