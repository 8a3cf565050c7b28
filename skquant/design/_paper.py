"""The paper's method. docs/method.md says how its gaps are read."""

import math
from functools import cache

import numpy as np

from skquant._kernels.types import Array
from skquant._theory.codebook import is_increasing
from skquant._theory.sources import GAUSSIAN
from skquant.design._asymptotic import asymptotic_sqnr, granular_levels
from skquant.design._cells import mirror, threshold_fractions
from skquant.design._compressor import CubeRootIntegral, optimal_compressor
from skquant.design._spline import Spline
from skquant.design._spline_codebook import SplineCodebook

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# From samples at the nodes to the coefficients of the first three Legendre polynomials.
_PROJECTION = np.polynomial.legendre.legvander(_NODES, 2) * np.outer(_WEIGHTS, [0.5, 1.5, 2.5])
# With several inner knots, each is searched for this many times, in turn.
_MOST_SWEEPS = 3


def support_threshold(n_levels: int) -> float:
    """The paper's x_max, beyond which values overload the quantizer (eq. 6)."""
    log_n = math.log(n_levels)
    correction = math.log(log_n) / (4 * log_n) + math.log(3 * math.sqrt(math.pi)) / (2 * log_n)
    return math.sqrt(6 * log_n) * (1 - correction)


@cache
def _gaussian_integral() -> CubeRootIntegral:
    return CubeRootIntegral(GAUSSIAN)


def fit_spline(knots: Array) -> Spline:
    """Eqs. 2 and 3: the least-squares quadratic of each segment, on its own."""
    centre, half = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    x = centre[:, np.newaxis] + np.outer(half, _NODES)
    c = optimal_compressor(_gaussian_integral(), knots[-1], np.append(x, knots))
    constant, linear, quadratic = (c[: x.size].reshape(x.shape) @ _PROJECTION).T
    q = 1.5 * quadratic / half**2
    p = linear / half - 2 * q * centre
    r = constant - quadratic / 2 - centre * (p + q * centre)
    return Spline(knots, np.column_stack([r, p, q]), c[x.size :])


def positive_half(spline: Spline, n_levels: int) -> tuple[Array, Array] | None:
    """Thresholds and granular levels, or None if the spline cannot be inverted in order."""
    x_max = spline.x_max
    thresholds = np.append(spline.invert(x_max * threshold_fractions(n_levels)[:-1])[0], x_max)
    levels, _ = granular_levels(spline, n_levels)
    _, p, q = spline.coef.T
    rises = np.all(p + 2 * q * spline.knots[1:] > 0)
    in_order = is_increasing(np.append(0, np.column_stack([levels, thresholds])))
    return (thresholds, levels) if rises and in_order else None


def paper_codebook(knots: Array, n_levels: int) -> SplineCodebook:
    spline = fit_spline(knots)
    half = positive_half(spline, n_levels)
    if half is None:
        raise ValueError(
            f"With method='paper', the spline of {len(knots) - 1} segment(s) is not invertible at "
            f"{n_levels} levels. Raise n_segments, or use method='refined'."
        )
    thresholds, levels = half
    mass, moment, _ = GAUSSIAN.cell_moments(np.array([0, spline.x_max]), np.zeros(2))[:, 1]
    halves = mirror(n_levels, thresholds, np.append(levels, moment / mass))  # eq. 14
    return SplineCodebook._from_spline(spline, halves, "gaussian", _bridged(spline, thresholds))


def _bridged(spline: Spline, thresholds: Array) -> Array:
    """The kernel needs a continuous h, so a straight line crosses each cell where h jumps."""
    edges = np.append(0, thresholds)
    grid = np.linspace(0, spline.x_max, len(edges))
    segment = np.searchsorted(spline.heights[1:-1], grid)
    jumps = segment[:-1] != segment[1:]
    jumps[[0, -1]] = True
    pieces = np.column_stack([edges[:-1], spline.coef[segment[:-1], 1:]])
    pieces[jumps, 1], pieces[jumps, 2] = grid[1] / np.diff(edges)[jumps], 0
    return pieces[jumps | np.roll(jumps, 1)]


def search_knots(equal_knots: Array, n_levels: int) -> Array:
    """Section 4: the knots of the best estimate, found one at a time."""
    knots = equal_knots.copy()
    if len(knots) == 3:
        knots[1] = _best_knot(knots, 1, knots[2] / 2, n_levels, n_points=200)
        return knots
    for _ in range(_MOST_SWEEPS):
        for i in range(1, len(knots) - 1):
            knots[i] = _best_knot(knots, i, knots[i - 1], n_levels, n_points=30)
    return knots


def _best_knot(knots: Array, index: int, low: float, n_levels: int, n_points: int) -> float:
    """Steps 1 to 4. The curve jumps, so it is scanned, and then again around its peak."""
    trial = knots.copy()

    def estimate(knot: float) -> float:
        trial[index] = knot
        spline = fit_spline(trial)
        return asymptotic_sqnr(spline, n_levels) if positive_half(spline, n_levels) else -np.inf

    high = knots[index + 1]
    best = knots[index]
    best_sqnr = estimate(best) if best > low else -np.inf
    # Segments stay wide enough for their fit to be well conditioned.
    clearance = 1e-4 * knots[-1]
    low, high = low + clearance, high - clearance
    if low >= high:
        return float(best)
    candidates = np.linspace(low, high, n_points)
    for _ in range(3):
        for knot in candidates:
            if (sqnr := estimate(knot)) > best_sqnr:
                best, best_sqnr = knot, sqnr
        spacing = candidates[1] - candidates[0]
        candidates = np.linspace(max(low, best - spacing), min(high, best + spacing), 12)
    return float(best)
