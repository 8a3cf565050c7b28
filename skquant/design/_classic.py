"""The two logarithmic companders of telephony, as continuous laws."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_finite_number, check_n_levels
from skquant._plumbing.float_errors import default_errstate
from skquant._theory.codebook import Codebook, designed_codebook, is_increasing
from skquant._theory.sources import design_source
from skquant.design._cells import mirror
from skquant.design._scale_search import best_scale


@default_errstate
def mu_law(
    n_levels: int, *, mu: float = 255.0, x_max: float | None = None, distribution: Any = "gaussian"
) -> Codebook:
    """The compander whose compressor is ``log(1 + mu t) / log(1 + mu)``, with ``t = |x| / x_max``.

    The compressed range has ``n_levels`` equal cells, each decoded at its middle. That is the
    continuous law: G.711 approximates it by straight segments, and has other codes.

    Parameters
    ----------
    n_levels : int
        From 2 to 65,536.
    mu : float, default=255.0
        Positive. The larger it is, the wider the range of variances with about the same SQNR, and
        the lower that SQNR.
    x_max : float, optional
        The full scale, in standard deviations. By default, the best for the distribution.
    distribution : "gaussian", "laplace" or frozen scipy.stats distribution
        Symmetric, continuous and of finite variance. Only its shape is used.

    Returns
    -------
    Codebook

    Examples
    --------
    >>> from skquant import design
    >>> design.mu_law(256, x_max=40).sqnr(variance=[0.1, 1, 10]).round()
    array([35., 37., 38.])
    """
    mu = check_finite_number("mu", mu)
    if mu <= 0:
        raise ValueError(f"mu must be positive, got {mu}.")

    def expand(u: Array) -> Array:
        return np.expm1(u * math.log1p(mu)) / mu

    return _compander(f"mu-law (mu = {mu:g})", expand, n_levels, x_max, distribution)


@default_errstate
def a_law(
    n_levels: int, *, a: float = 87.6, x_max: float | None = None, distribution: Any = "gaussian"
) -> Codebook:
    """The compander whose compressor is ``(1 + log(a t)) / (1 + log(a))``, ``t = |x| / x_max``.

    Below ``t = 1 / a`` it is the straight line ``a t / (1 + log(a))``. Cells are as in `mu_law`.

    Parameters
    ----------
    n_levels : int
        From 2 to 65,536.
    a : float, default=87.6
        At least 1, which gives equally spaced levels.
    x_max : float, optional
        The full scale, in standard deviations. By default, the best for the distribution.
    distribution : "gaussian", "laplace" or frozen scipy.stats distribution
        Symmetric, continuous and of finite variance. Only its shape is used.

    Returns
    -------
    Codebook
    """
    a = check_finite_number("a", a)
    if a < 1:
        raise ValueError(f"a must be at least 1, got {a}.")

    def expand(u: Array) -> Array:
        height = u * (1 + math.log(a))
        return np.where(height < 1, height / a, np.exp(height - 1 - math.log(a)))

    return _compander(f"A-law (A = {a:g})", expand, n_levels, x_max, distribution)


def _compander(
    law: str,
    expand: Callable[[Array], Array],
    n_levels: int,
    x_max: float | None,
    distribution: Any,
) -> Codebook:
    """``expand`` is the inverse of the compressor, from [0, 1] to [0, 1]."""
    n_levels, source = check_n_levels(n_levels), design_source(distribution)
    thresholds = expand(np.arange(n_levels - 2, 0, -2)[::-1] / n_levels)
    levels = expand(np.arange(n_levels - 1, -1, -2)[::-1] / n_levels)
    if not is_increasing(np.append(0, thresholds)) or levels[-1] < np.finfo(float).tiny:
        raise ValueError("The law's parameter is too extreme for float64 to tell the cells apart.")
    if x_max is None:
        x_max = best_scale(source, thresholds, levels)
    elif (x_max := check_finite_number("x_max", x_max)) <= 0:
        raise ValueError(f"x_max must be positive, got {x_max}.")
    halves = mirror(n_levels, x_max * thresholds, x_max * levels)
    return designed_codebook(Codebook, halves, source.distribution, law=law)
