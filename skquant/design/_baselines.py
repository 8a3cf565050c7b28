"""The designs that a spline compander is judged against."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import solveh_banded
from scipy.optimize import minimize_scalar

from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_n_levels
from skquant._plumbing.float_errors import default_errstate
from skquant._theory.codebook import Codebook, designed_codebook
from skquant._theory.sources import Source, design_source
from skquant.design._cells import Cells, mirror, threshold_fractions
from skquant.design._compressor import CubeRootIntegral
from skquant.design._descent import Solver, descend
from skquant.design._scale_search import best_scale


@default_errstate
def lloyd_max(n_levels: int, *, distribution: Any = "gaussian") -> Codebook:
    """The symmetric quantizer of least mean squared error.

    Each level is its cell's centroid, and each threshold lies midway between two levels.
    For a log-concave density that is the optimum; for others it is the local optimum
    that descent from the optimal compander reaches.

    Parameters
    ----------
    n_levels : int
        From 2 to 65,536.
    distribution : "gaussian", "laplace" or frozen scipy.stats distribution
        Symmetric, continuous and of finite variance. Only its shape is used.

    Returns
    -------
    Codebook

    Examples
    --------
    >>> from skquant import design
    >>> round(design.lloyd_max(16).sqnr(), 2)
    20.22
    """
    return _as_codebook(lloyd_max_cells(design_source(distribution), check_n_levels(n_levels)))


@default_errstate
def optimal_compander(n_levels: int, *, distribution: Any = "gaussian") -> Codebook:
    """The compander whose compressor is eq. 4 itself, with no spline.

    Thresholds are the inverse of c on a uniform grid that ends at x_max, levels are the
    cells' centroids, and x_max is chosen for the exact SQNR. Arguments as in `lloyd_max`.

    Returns
    -------
    Codebook
    """
    return _optimal_compander(design_source(distribution), check_n_levels(n_levels))


@default_errstate
def uniform(n_levels: int, *, distribution: Any = "gaussian") -> Codebook:
    """Equally spaced levels, at the step of least error. Arguments as in `lloyd_max`.

    Returns
    -------
    Codebook
    """
    return _uniform(design_source(distribution), check_n_levels(n_levels))


@lru_cache(maxsize=32)
def lloyd_max_cells(source: Source, n_levels: int) -> Cells:
    integral = CubeRootIntegral(source)
    fractions = threshold_fractions(n_levels) * (n_levels - 2) / n_levels

    def linearise(_: Array, cells: Cells) -> Solver:
        gradient, diagonal, off_diagonal, stiffness = cells.derivatives()
        diagonals = slice(0 if len(diagonal) > 1 else 1, 2)
        return lambda damping: (
            -solveh_banded(
                np.stack([np.append(0, off_diagonal), diagonal + damping * stiffness])[diagonals],
                gradient,
            )
        )

    return descend(
        integral.inverse(integral.total * fractions),
        lambda thresholds: Cells.between(source, n_levels, thresholds),
        linearise,
        enough=lambda cells: 1e-13 * cells.distortion,
        damping=0.01 / n_levels**2,
    )[1]


@lru_cache(maxsize=32)
def _optimal_compander(source: Source, n_levels: int) -> Codebook:
    integral, fractions = CubeRootIntegral(source), threshold_fractions(n_levels)

    def cells(log_overload: float) -> Cells:
        """The overload is the share of c's range that lies beyond x_max."""
        granular = integral.total * -np.expm1(log_overload)
        return Cells.between(source, n_levels, integral.inverse(granular * fractions))

    bounds = np.log([0.1 / n_levels, min(20 / n_levels, 0.95)])
    best = minimize_scalar(lambda v: np.log(cells(v).distortion), bounds=bounds, method="bounded")
    return _as_codebook(cells(best.x))


@lru_cache(maxsize=32)
def _uniform(source: Source, n_levels: int) -> Codebook:
    unit_thresholds = threshold_fractions(n_levels) * (n_levels - 2) / 2
    unit_levels = np.append(0 if n_levels % 2 else 0.5, unit_thresholds + 0.5)
    step = best_scale(source, unit_thresholds, unit_levels)
    halves = mirror(n_levels, step * unit_thresholds, step * unit_levels)
    return designed_codebook(Codebook, halves, source.distribution)


def _as_codebook(cells: Cells) -> Codebook:
    return designed_codebook(Codebook, cells.mirrored(), cells.source.distribution)
