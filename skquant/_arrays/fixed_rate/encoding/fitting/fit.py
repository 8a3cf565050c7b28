"""The steps of the fit, in order."""

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.component import Component, scattered
from skquant._arrays.fixed_rate.encoding.fitting.centre import (
    centre_for_drowned_line,
    typical_centre,
)
from skquant._arrays.fixed_rate.encoding.fitting.compiled import fit_compiled
from skquant._arrays.fixed_rate.encoding.fitting.gains import fit_gains
from skquant._arrays.fixed_rate.encoding.fitting.meter import LineMeter
from skquant._arrays.fixed_rate.encoding.fitting.offsets import fit_offsets, is_plain
from skquant._arrays.fixed_rate.encoding.fitting.problem import Fitted, Problem
from skquant._arrays.fixed_rate.encoding.fitting.suspects import find_suspects
from skquant._arrays.fixed_rate.format.structure import Structure, make_affine_map


def fit_structure(component: Component, noise: float, budget: float, n_threads: int) -> Fitted:
    """``noise`` is the quantizer's share of the energy, and ``budget`` the structure's bytes."""
    with np.errstate(all="ignore"):
        axes = [a for a in range(len(component.shape)) if _is_worth_measuring(component, a, noise)]
        return _fit(component, axes, noise, budget, n_threads)


def _fit(
    component: Component, axes: list[int], noise: float, budget: float, n_threads: int
) -> Fitted:
    if fitted := fit_compiled(component, axes, noise, budget):
        return fitted
    meter = LineMeter(component, axes, n_threads)

    # 1. Take out one centre, and measure the lines. Most arrays need nothing more.
    centre = typical_centre(component, noise)
    about_centre = meter.measure(Structure(centre.stored))
    if not about_centre.is_finite or all(map(is_plain, about_centre.stats.values())):
        affine = make_affine_map(component.shape, centre.pulled, {}, {})
        return Fitted(about_centre.structure, affine, {})

    # 2. Add offsets. If the centre drowns a line, try first with the centre moved to that line.
    problem, with_offsets = Problem(component, meter, about_centre, noise, budget), None
    if moved := centre_for_drowned_line(component, about_centre.stats, noise):
        candidate = problem._replace(about_centre=about_centre.about(moved.stored, component))
        tried = fit_offsets(candidate)
        # Unless offsets take its place, every group pays for its distance from the centre.
        tolerated = tuning.MOST_COST_OF_MOVING * about_centre.energy
        if tried.offsets or candidate.about_centre.energy <= tolerated:
            centre, problem, with_offsets = moved, candidate, tried
    less_offsets, offsets = with_offsets or fit_offsets(problem)

    # 3. Add gains.
    final, inverse_gains, losses = fit_gains(problem, less_offsets)

    # 4. Note the lines that are still drowned. The offsets may have taken the centre's place.
    pulled_centre = centre.pulled if final.structure.centre else 0.0
    affine = make_affine_map(component.shape, pulled_centre, offsets, inverse_gains)
    suspects = find_suspects(component, meter, about_centre, losses, noise)
    return Fitted(final.structure, affine, suspects)


def _is_worth_measuring(component: Component, axis: int, noise: float) -> bool:
    """Measuring many short lines is slow, so a fit to a sample of them decides first."""
    n_lines = component.shape[axis]
    length = component.size // n_lines
    if n_lines <= tuning.MANY_LINES or length >= tuning.SHORT_LINE:
        return length >= tuning.SHORTEST_LINE
    if length < tuning.SHORTEST_OF_MANY_LINES:
        return False
    starts = scattered(n_lines - tuning.SAMPLED_STRETCH, tuning.SAMPLED_STRETCHES)
    sample = component.take(np.add.outer(starts, np.arange(tuning.SAMPLED_STRETCH)).ravel(), axis)
    structure, _, suspects = _fit(sample, list(range(len(sample.shape))), noise, np.inf, 1)
    return axis in {*structure.offsets, *structure.gains, *suspects}
