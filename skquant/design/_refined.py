"""The default method: a smooth spline, fitted for the exact SQNR."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from skquant._kernels.types import MAX_TERMS, Array
from skquant._theory.sources import Source
from skquant.design._baselines import lloyd_max_cells
from skquant.design._cells import Cells, threshold_fractions
from skquant.design._descent import Solver, descend
from skquant.design._spline import Spline
from skquant.design._spline_codebook import SplineCodebook

TARGET_LOSS_DB = 0.005  # against Lloyd-Max
# The thresholds' derivatives are finite differences, over this step in a parameter.
_DIFFERENCE_STEP = 1e-6
_LONGEST_STEP = 1.0  # in the logarithm of a width or a slope


class KnotFamily(NamedTuple):
    """The knots as a function of free parameters, and where their search starts."""

    knots_of: Callable[[Array], Array]
    start: Array


def free_knots(optimum: Cells, n_segments: int) -> KnotFamily:
    """Starts where each segment would fit h' to ``pdf ** (1/3)`` equally well."""
    x_max = natural_x_max(optimum)
    x = np.sinh(np.linspace(0, math.asinh(x_max), 200))
    middle = (x[1:] + x[:-1]) / 2
    slope = _ideal_slopes(optimum.source, middle)
    curvature = np.gradient(np.gradient(slope, middle), middle)
    shares = (curvature**2 / slope) ** 0.2 * np.diff(x)
    # The floor serves flat densities, and the point where the curvature changes sign.
    progress = np.append(0, np.cumsum(shares + 0.3 * shares.mean() + 1e-6))
    knots = np.interp(np.linspace(0, progress[-1], n_segments + 1), progress, x)
    return KnotFamily(lambda logs: np.append(0, np.cumsum(np.exp(logs))), np.log(np.diff(knots)))


def equal_knots(optimum: Cells, n_segments: int) -> KnotFamily:
    fractions = np.linspace(0, 1, n_segments + 1)
    return KnotFamily(lambda logs: fractions * np.exp(logs), np.log([natural_x_max(optimum)]))


def given_knots(optimum: Cells, knots: Array) -> KnotFamily:
    """Knots that start with 0 hold both ends; otherwise x_max is still to be chosen."""
    if len(knots) and knots[0] == 0:
        return KnotFamily(lambda _: knots, np.empty(0))
    knots, x_max = np.append(0, knots), natural_x_max(optimum)
    if knots[-1] >= x_max:
        raise ValueError(
            f"knots must lie below x_max, which is about {x_max:.4g} for {optimum.n_levels} "
            "levels. To set x_max yourself, give both ends, as in [0, x1, x_max]."
        )
    return KnotFamily(
        lambda logs: np.append(knots, knots[-1] + np.exp(logs)), np.log([x_max - knots[-1]])
    )


def natural_x_max(optimum: Cells) -> float:
    """Lloyd-Max's last threshold; with two levels there is none, and the level stands in."""
    return float(optimum.thresholds[-1] if len(optimum.thresholds) else optimum.levels[-1])


def refined_codebook(
    source: Source, n_levels: int, n_segments: int | None, knots: str | Array
) -> SplineCodebook:
    """Fit the refined spline. With ``n_segments`` None, take the fewest that reach the target."""
    optimum = lloyd_max_cells(source, n_levels)
    if not isinstance(knots, str):
        fits = [_fit(optimum, given_knots(optimum, knots))]
    else:
        family = free_knots if knots == "optimal" else equal_knots
        fits = []
        for count in [n_segments] if n_segments else range(2, MAX_TERMS + 1):
            fits.append(_fit(optimum, family(optimum, count)))
            if fits[-1][1].distortion <= optimum.distortion * 10 ** (TARGET_LOSS_DB / 10):
                break
    spline, cells = min(fits, key=lambda fit: fit[1].distortion)
    pieces = np.column_stack([spline.knots[:-1], spline.coef[:, 1:]])
    return SplineCodebook._from_spline(spline, cells.mirrored(), source.distribution, pieces)


def _ideal_slopes(source: Source, x: Array) -> Array:
    """The slope of eq. 4, kept finite and positive where the density is not."""
    return (
        np.cbrt(source.pdf(np.maximum(x, 0.01 * min(x[-1], 1)))).clip(1e-100) + 1e-3 / (1 + x) ** 4
    )


def _fit(optimum: Cells, family: KnotFamily) -> tuple[Spline, Cells]:
    """Descend on the knots and on h' at each knot, all as logarithms to stay positive."""
    source, n_levels = optimum.source, optimum.n_levels
    fractions = threshold_fractions(n_levels)
    n_knot_parameters = len(family.start)

    def spline_of(point: Array) -> Spline:
        knots = family.knots_of(point[:n_knot_parameters])
        return Spline.from_slopes(knots, np.exp(point[n_knot_parameters:]))

    def thresholds_of(point: Array) -> Array:
        with np.errstate(all="ignore"):  # a trial may collapse a segment, and is then rejected
            spline = spline_of(point)
            thresholds, _ = spline.invert(spline.x_max * fractions)
        thresholds[-1:] = spline.x_max
        return thresholds

    def linearise(point: Array, cells: Cells) -> Solver:
        gradient, diagonal, off_diagonal, _ = cells.derivatives()
        moved = [thresholds_of(point + step) for step in _DIFFERENCE_STEP * np.eye(len(point))]
        jacobian = np.nan_to_num(np.array(moved) - cells.thresholds) / _DIFFERENCE_STEP
        coupling = (jacobian[:, :-1] * off_diagonal) @ jacobian[:, 1:].T
        hessian = (jacobian * diagonal) @ jacobian.T + coupling + coupling.T
        pull, ridge = jacobian @ gradient, cells.distortion * np.eye(len(point))

        def solve(damping: float) -> Array:
            step = -cho_solve(cho_factor(hessian + damping * ridge), pull)
            return step / max(1, np.abs(step).max() / _LONGEST_STEP)

        return solve

    slopes = _ideal_slopes(source, family.knots_of(family.start))
    point, cells = descend(
        np.append(family.start, np.log(slopes)),
        lambda point: Cells.between(source, n_levels, thresholds_of(point)),
        linearise,
        # Stop once a step closes under 1% of what is left to Lloyd-Max.
        enough=lambda cells: 0.01 * (cells.distortion - optimum.distortion * (1 - 1e-8)),
        damping=1e-3,
    )
    return spline_of(point), cells
