"""Predicts what each line will lose.

A line's *loss* is its noise over the noise that it would get alone, about its mean. So 1 is no
loss, and 2 is 3 dB less SQNR.
"""

import math

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.fitting.arithmetic import total
from skquant._arrays.fixed_rate.encoding.fitting.line_stats import LineStats
from skquant._arrays.fixed_rate.encoding.fitting.meter import Measured
from skquant._arrays.fixed_rate.encoding.fitting.problem import Problem
from skquant._kernels.types import Array

Losses = dict[int, Array]  # by axis, of the sampled lines


def predict_losses(problem: Problem, less_offsets: Measured, final: Measured) -> Losses:
    """``final`` is ``less_offsets`` with the gains taken out as well."""
    about_centre = problem.about_centre.stats
    fallback = problem.component.in_units(final.structure.fallback)
    squares = {
        axis: np.square(gains[problem.meter.sampled(axis)].values)
        for axis, gains in sorted(final.structure.gains.items())
    }
    losses = {}
    for axis, stats in final.stats.items():
        # Decoding multiplies the noise by the line's gain, and by those of the lines that cross it.
        across = math.prod(
            total(squares[other]) / len(squares[other]) for other in squares if other != axis
        )
        noise = stats.group_energy * (squares.get(axis, 1.0) * across)
        # A group goes without its offsets if the fallback leaves it less energy.
        without_offsets = about_centre[axis].group_energy_about(fallback)
        relief = np.fmin(1, without_offsets / less_offsets.stats[axis].group_energy)
        losses[axis] = noise * relief / about_centre[axis].variance
        if any(crosses_mixed_scales(about_centre[axis], about_centre[other]) for other in squares):
            losses[axis] = np.fmin(losses[axis], stats.group_energy / stats.variance)
    return losses


def worst_loss(losses: Array, stats: LineStats) -> float:
    """Return the greatest loss of a line that varies, less what chance can explain."""
    return float(np.fmax.reduce(losses * stats.lowest_by_chance, initial=0, where=stats.varies))


def crosses_mixed_scales(stats: LineStats, crossed: LineStats) -> bool:
    """Return whether these are the rows of a table, whose ``crossed`` columns have mixed scales.

    Such a row's variance is just its largest column's, so its loss says little.
    """
    return crossed.unevenness > max(stats.unevenness, tuning.MIXED_SCALES)
