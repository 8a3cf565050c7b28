"""Gives gains to one axis after another, while some line is drowned that a gain would rescue."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.fitting.losses import (
    Losses,
    crosses_mixed_scales,
    predict_losses,
    worst_loss,
)
from skquant._arrays.fixed_rate.encoding.fitting.meter import Measured
from skquant._arrays.fixed_rate.encoding.fitting.problem import Problem
from skquant._arrays.fixed_rate.encoding.fitting.rounding import find_sizes, round_gains
from skquant._arrays.fixed_rate.format.structure import MOST_GAIN_STEPS, most_steps
from skquant._kernels.types import Array


class Scaled(NamedTuple):
    """The lines without their offsets and gains, and what they are still predicted to lose."""

    measured: Measured
    inverse_gains: dict[int, Array]  # by axis, to encode with
    losses: Losses


def fit_gains(problem: Problem, less_offsets: Measured) -> Scaled:
    """``less_offsets`` is the lines as `fit_offsets` left them."""
    current = Scaled(less_offsets, {}, predict_losses(problem, less_offsets, less_offsets))
    open_axes = problem.axes
    while any(_is_drowned(problem, current, axis) for axis in open_axes):
        # The most uneven axis comes first, drowned or not, since it distorts the view of the rest.
        unevenness = {axis: current.measured.stats[axis].unevenness for axis in open_axes}
        open_axes.remove(axis := max(open_axes, key=unevenness.__getitem__))
        current = _try_gains(problem, less_offsets, current, axis) or current
    return current


def _is_drowned(problem: Problem, current: Scaled, axis: int) -> bool:
    """Return whether some line along ``axis`` has a loss that a gain would make good."""
    about_centre, stats = problem.about_centre.stats, current.measured.stats[axis]
    losses = np.where(about_centre[axis].varies, current.losses[axis], np.inf)
    curable = worst_loss(np.fmin(stats.group_energy / stats.energy, losses), stats)
    # A table's rows always differ a little. Gains that so little called for would come and go from
    # one round trip to the next, and each time add their noise to every column.
    if any(
        crosses_mixed_scales(about_centre[axis], about_centre[other])
        for other in current.inverse_gains
    ):
        return curable > tuning.NOTICEABLE_LOSS_ACROSS_SCALES
    return curable > tuning.NOTICEABLE_LOSS


def _try_gains(
    problem: Problem, less_offsets: Measured, before: Scaled, axis: int
) -> Scaled | None:
    """Fit gains along ``axis``. Returns None if they cost too much, or harm other lines."""
    stats, others = before.measured.stats[axis], before.measured.structure.gains
    if not stats.varies.any():
        return None
    slabs, n_lines = problem.meter.every_line(before.measured, axis), problem.component.shape[axis]
    sizes = find_sizes(problem.component, slabs, n_lines, stats)
    for steps_per_cell in (1, *tuning.STEPS_PER_GAIN_CELL):
        gains, inverse = round_gains(
            sizes, problem.noise, steps_per_cell, MOST_GAIN_STEPS - most_steps(others)
        )
        structure = replace(before.measured.structure, gains=others | {axis: gains})
        if problem.can_afford(structure):
            break
    else:
        return None

    after = problem.meter.measure(structure)
    losses = predict_losses(problem, less_offsets, after)
    if _worst(problem, losses) > tuning.TOLERATED_WORSENING * _worst(problem, before.losses):
        return None
    return Scaled(after, before.inverse_gains | {axis: inverse}, losses)


def _worst(problem: Problem, losses: Losses) -> float:
    about_centre = problem.about_centre.stats
    return max(1, *(worst_loss(losses[axis], stats) for axis, stats in about_centre.items()))
