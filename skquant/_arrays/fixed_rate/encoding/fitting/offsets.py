"""Gives offsets to one axis after another, while they pay for their bytes or rescue a line."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.fitting.arithmetic import binary_log, exponential, total
from skquant._arrays.fixed_rate.encoding.fitting.line_stats import LineStats, lowest_by_chance
from skquant._arrays.fixed_rate.encoding.fitting.losses import crosses_mixed_scales, worst_loss
from skquant._arrays.fixed_rate.encoding.fitting.meter import Measured
from skquant._arrays.fixed_rate.encoding.fitting.problem import Problem
from skquant._arrays.fixed_rate.encoding.fitting.rounding import (
    RoundedOffsets,
    pull_offsets,
    round_offsets,
)
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.types import Array

# Above this exponent, a value less the fallback could overflow.
_LARGEST_EXPONENT_WITH_FALLBACK = 1020


class Benefit(NamedTuple):
    """What taking out the lines' means would bring."""

    bits: float  # the fall in noise, as the bits a value that would give the same
    rescue: float  # the most times that a line's noise falls, less what chance can explain

    def pays(self, cost: float) -> bool:
        """``cost`` is in bits a value."""
        return self.bits > cost + tuning.LEAST_BENEFIT or self.rescue > tuning.NOTICEABLE_LOSS


class LessOffsets(NamedTuple):
    """The lines without their offsets."""

    measured: Measured
    offsets: dict[int, Array]  # by axis, to encode with


def fit_offsets(problem: Problem) -> LessOffsets:
    """An axis may be fitted again, once another's offsets have uncovered finer detail in it."""
    current, open_axes = problem.about_centre, problem.axes
    rounded: dict[int, RoundedOffsets] = {}
    for _ in range(2 * len(open_axes) + 1):
        if (axis := _most_promising_axis(current, open_axes)) is None:
            break
        if accepted := _try_offsets(problem, current, axis):
            current, rounded[axis] = accepted
        else:
            open_axes.remove(axis)
    component, meter = problem.component, problem.meter
    pulled = {
        axis: pull_offsets(component, meter.every_line(current, axis), offsets, problem.noise)
        for axis, offsets in rounded.items()
    }
    return LessOffsets(current, pulled)


def is_plain(stats: LineStats) -> bool:
    """Return whether the lines differ by chance alone, in their means and in their sizes.

    This is a quick test, which spares most arrays without structure the rest of the fit.
    """
    count, least = max(stats.count.max(), 1), stats.variance.min()
    chance, ratios = lowest_by_chance(count), stats.energy / stats.variance
    largest = max(total(stats.energy) / len(ratios), chance * stats.energy.max())
    has_one_size = least > 0 and largest * chance <= tuning.NOTICEABLE_LOSS * least
    if not has_one_size:
        return False
    bits = binary_log(total(ratios) / len(ratios)) / 2
    return not Benefit(bits, ratios.max() * _discount_for_chance(count)).pays(1 / stats.length)


def _most_promising_axis(current: Measured, axes: list[int]) -> int | None:
    bits = {}
    for axis in axes:
        if not is_plain(stats := current.stats[axis]):
            benefit = _benefit(stats)
            if axis in current.structure.offsets:
                is_promising = benefit.rescue > tuning.RESCUE_TO_REFIT
            else:
                is_promising = benefit.pays(1 / stats.length)  # An offset takes a bit or more.
            if is_promising:
                bits[axis] = benefit.bits
    return max(bits, key=bits.__getitem__, default=None)


def _try_offsets(
    problem: Problem, before: Measured, axis: int
) -> tuple[Measured, RoundedOffsets] | None:
    """Fit offsets along ``axis``. Returns None if they cost too much, or harm other lines."""
    component, meter, offsets = problem.component, problem.meter, before.structure.offsets
    for coarseness in (0, *tuning.OFFSET_COARSENESSES):
        slabs, n_lines = meter.every_line(before, axis), component.shape[axis]
        rounded = round_offsets(component, slabs, n_lines, offsets.get(axis), coarseness)
        # Each offset includes the centre, as a small line's mean would be lost in a sum with a
        # large centre. So from here on, the structure's centre is only the fallback, or 0.
        structure = Structure(0.0, offsets | {axis: rounded.stored})
        if problem.can_afford(structure):
            break
    else:
        return None
    benefit = _benefit(before.stats[axis], rounded.remainder[meter.sampled(axis)])
    cost = 8 * len(rounded.stored.packed) / component.size
    if not (benefit.pays(cost) and np.isfinite(rounded.stored.values).all()):
        return None

    after = meter.measure(structure)
    if not np.isfinite(after.stats[axis].energy).all():
        return None
    # A harm may be cured by letting groups fall back on the centre.
    fallbacks = [before.structure.fallback]
    if component.exponent <= _LARGEST_EXPONENT_WITH_FALLBACK:
        fallbacks.append(problem.about_centre.structure.centre)
    tolerated = max(tuning.TOLERATED_HARM, benefit.rescue)
    for fallback in fallbacks:
        if not _harm(problem, before, after, axis, fallback) > tolerated:
            return after._replace(structure=replace(structure, centre=fallback)), rounded
    return None


def _benefit(stats: LineStats, remainder: Array | float = 0.0) -> Benefit:
    """Return the benefit of taking out each line's mean, but for the ``remainder`` of rounding."""
    # A constant line has nothing to gain, unless no line varies.
    counts = stats.count * stats.varies if stats.varies.any() else stats.count
    after, discount = stats.variance + np.square(remainder), _discount_for_chance(counts)
    bits = rescue = 0.0
    # A line's noise follows its groups' energy now, and will follow the line's if it gets a gain.
    for ratios in (stats.group_energy / stats.over_groups(after), stats.energy / after):
        ratios[~(np.isfinite(ratios) & (ratios > 0))] = 1
        bits = max(bits, total(binary_log(ratios) * counts) / (2 * len(counts) * stats.length))
        rescue = max(rescue, (ratios * discount).max())
    return Benefit(float(bits), float(rescue))


def _discount_for_chance(count: Array | float) -> Array:
    """Return the share of its energy that a line without a true mean keeps, less its offset."""
    return np.asarray(exponential(-(tuning.CHANCE_OF_MEAN**2) / count))


def _harm(problem: Problem, before: Measured, after: Measured, axis: int, fallback: float) -> float:
    """Return the worst loss among the lines whose energy the offsets along ``axis`` have raised.

    Only what a gain could not make good counts. An offset is a sum over the axes, so the means of
    large columns land in small rows too.
    """
    about_centre, origin = problem.about_centre.stats, problem.component.in_units(fallback)
    harms = []
    for other, stats in after.stats.items():
        original = about_centre[other]
        if not crosses_mixed_scales(original, about_centre[axis]):
            energy = np.fmin(stats.energy, original.group_energy_about(origin))
            has_grown = energy > tuning.HARMFUL_GROWTH * before.stats[other].energy
            harms.append(worst_loss(energy / original.variance * has_grown, original))
    return max(harms)
