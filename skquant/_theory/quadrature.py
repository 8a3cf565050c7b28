"""Gauss-Legendre integration over many panels at once."""

from collections.abc import Callable

import numpy as np

from skquant._kernels.types import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_RELATIVE_TOLERANCE = 1e-11
_NEGLIGIBLE = 1e-30  # of a unit variance
# These two only stop the search on a density that never converges.
_MOST_HALVINGS = 50
_MOST_PANELS = 2000


def nodes(left: Array, right: Array) -> tuple[Array, Array]:
    """Points and weights, each of shape (6, n_panels)."""
    half = (right - left) / 2
    return (left + half) + np.outer(_NODES, half), np.outer(_WEIGHTS, half)


def integrate(function: Callable[[Array], Array], left: Array, right: Array) -> Array:
    x, weights = nodes(left, right)
    return (weights * function(x)).sum(axis=0)


def smooth_panels(pdf: Callable[[Array], Array], edge: float) -> Array:
    """Cut [0, edge] until each panel's mass and second moment have converged.

    Octaves out to 1e99 hold the heaviest tails; halving then finds cusps and kinks.
    """

    def both_moments(x: Array) -> Array:
        return (1 + x * x) * pdf(x)

    points = np.unique(np.minimum(np.append(0, 2.0 ** np.arange(330)), edge))
    for _ in range(_MOST_HALVINGS):
        left, right = points[:-1], points[1:]
        middle = (left + right) / 2
        with np.errstate(under="ignore"):
            whole = integrate(both_moments, left, right)
            halves = integrate(both_moments, left, middle) + integrate(both_moments, middle, right)
        rough = np.abs(whole - halves) > _RELATIVE_TOLERANCE * halves + _NEGLIGIBLE
        needed = np.flatnonzero(halves > _NEGLIGIBLE).max(initial=0) + 1
        points = np.union1d(points[: needed + 1], middle[:needed][rough[:needed]])
        if not rough.any() or len(points) > _MOST_PANELS:
            break
    return points
