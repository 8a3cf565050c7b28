"""The entry point of both spline methods: argument checks and the cache."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_choice, check_integer, check_n_levels
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import as_real_array
from skquant._theory.codebook import is_increasing
from skquant._theory.sources import GAUSSIAN, Source, design_source
from skquant.design._paper import paper_codebook, search_knots, support_threshold
from skquant.design._refined import refined_codebook
from skquant.design._spline_codebook import SplineCodebook

_MOST_SEGMENTS = 256
# Lets users type eq. 6's x_max to three digits.
_X_MAX_TOLERANCE = 2e-3


@default_errstate
def spline_compander(
    n_levels: int,
    *,
    method: str = "refined",
    n_segments: int | str = "auto",
    knots: str | ArrayLike = "optimal",
    distribution: Any = "gaussian",
) -> SplineCodebook:
    """Design a compander whose compressor is ``h(x) = r + p x + q x**2`` on each segment.

    Designs are deterministic, cached and exactly symmetric.

    Parameters
    ----------
    n_levels : int
        N, from 2 to 65,536.
    method : {"refined", "paper"}, default="refined"
        ``"refined"`` fits a smooth h for the exact SQNR, and puts the levels at the cells'
        centroids. ``"paper"`` follows arXiv:1304.0263, for a Gaussian and even N >= 4.
    n_segments : int or "auto", default="auto"
        L, the segments on each side of zero. ``"auto"`` is the fewest, from 2 to 16, that
        come within 0.005 dB of Lloyd-Max; 2 for the paper's method; or what ``knots`` lists.
    knots : "optimal", "equal" or sequence of float, default="optimal"
        A sequence lists the inner knots, or starts with 0 and ends with x_max.
    distribution : "gaussian", "laplace" or frozen scipy.stats distribution
        Symmetric, continuous and of finite variance. Only its shape is used.

    Returns
    -------
    SplineCodebook

    Examples
    --------
    >>> from skquant import design
    >>> codebook = design.spline_compander(16)
    >>> round(codebook.sqnr(), 2)
    20.22
    >>> codebook.scaled(mean=100, scale=15).encode([70, 100, 130])
    array([ 1,  8, 14], dtype=uint8)
    """
    return spline_for(design_source(distribution), n_levels, method, n_segments, knots)


def spline_for(
    source: Source, n_levels: int, method: str, n_segments: int | str, knots: str | ArrayLike
) -> SplineCodebook:
    """`spline_compander`, for a source that has been read already."""
    n_levels = check_n_levels(n_levels)
    count = None
    if isinstance(n_segments, str):
        check_choice("n_segments, unless an integer,", n_segments, ["auto"])
    else:
        count = check_integer("n_segments", n_segments, 1, _MOST_SEGMENTS)
    if check_choice("method", method, ["refined", "paper"]) == "paper":
        _check_paper_applies(source, n_levels)
    if isinstance(knots, str):
        check_choice("knots, unless a sequence,", knots, ["optimal", "equal"])
        return _design(source, n_levels, method, count, knots)

    listed = _check_knots(knots)
    if method == "paper":
        listed = _with_paper_ends(listed, support_threshold(n_levels))
    implied = len(listed) - 1 if len(listed) and listed[0] == 0 else len(listed) + 1
    if count not in (None, implied) or not 1 <= implied <= _MOST_SEGMENTS:
        raise ValueError(
            f"knots make {implied} segment(s), but n_segments is {n_segments!r} and must be "
            f"from 1 to {_MOST_SEGMENTS}."
        )
    return _design(source, n_levels, method, None, tuple(listed))


@lru_cache(maxsize=128)
def _design(
    source: Source, n_levels: int, method: str, count: int | None, knots: str | tuple[float, ...]
) -> SplineCodebook:
    if method == "refined":
        chosen = knots if isinstance(knots, str) else np.array(knots)
        return refined_codebook(source, n_levels, count, chosen)
    if not isinstance(knots, str):
        return paper_codebook(np.array(knots), n_levels)
    equal = np.linspace(0, support_threshold(n_levels), (count or 2) + 1)
    return paper_codebook(equal if knots == "equal" else search_knots(equal, n_levels), n_levels)


def _check_paper_applies(source: Source, n_levels: int) -> None:
    if source != GAUSSIAN:
        raise ValueError(
            "method='paper' is for a Gaussian source only, as its x_max and overload distortion "
            "(eqs. 6 and 15) are. Use method='refined'."
        )
    if n_levels % 2 or n_levels < 4:
        raise ValueError(
            f"method='paper' needs an even n_levels of at least 4, got {n_levels}. "
            "Use method='refined'."
        )


def _check_knots(knots: ArrayLike) -> Array:
    listed = as_real_array(knots, "knots").astype(np.float64)
    if listed.ndim != 1 or not (
        np.all(np.isfinite(listed) & (listed >= 0)) and is_increasing(listed)
    ):
        raise ValueError(
            "knots must be 'optimal', 'equal' or a strictly increasing sequence of finite, "
            f"non-negative numbers, got {knots!r}."
        )
    return listed


def _with_paper_ends(knots: Array, x_max: float) -> Array:
    inner = knots[knots > 0]
    has_both_ends = len(inner) < len(knots)
    if has_both_ends and len(inner) and abs(inner[-1] / x_max - 1) < _X_MAX_TOLERANCE:
        inner, has_both_ends = inner[:-1], False
    if has_both_ends or np.any(inner >= x_max):
        raise ValueError(
            f"With method='paper', x_max is {x_max:.6f} (eq. 6). knots must lie below it, or "
            "start with 0 and end with it."
        )
    return np.concatenate([[0], inner, [x_max]])
