"""Turns a spline into a guide for the kernel, with a bound on the guide's error."""

import numpy as np

from skquant._kernels.types import MAX_TERMS, Array, Guide

_ROUNDING = 2.0**-24
# The kernel's z rounds x - mean, the inverse scale and their product, each worth up to 2 |z|
# when the correction opposes them; then the correction and the sum. It may also underflow.
_Z_RELATIVE_ERROR = 8.1 * _ROUNDING
_Z_ABSOLUTE_ERROR = 1e-30
# Where the guide levels off, in cells past the last threshold.
_OVERHANG = 0.25
_LARGEST_MARGIN = 0.2


def spline_terms(pieces: Array, x_max: float) -> Array:
    """The terms of a `Guide`, for a continuous spline through 0.

    ``pieces`` has a row (start, p, q) per segment, and the slope there is p + 2 q z.
    """
    starts, p, q = pieces.T
    end_slope = p[-1] + 2 * q[-1] * x_max
    beyond = min(_OVERHANG / end_slope, end_slope / abs(2 * q[-1]) if q[-1] else np.inf)
    ends = np.append(starts[1:], x_max + beyond)
    terms = np.column_stack([ends, -np.diff(p, append=0), -np.diff(q, append=0)])
    return terms.astype(np.float32)


def make_guide(pieces: Array, thresholds: Array, raw_thresholds: bool) -> Guide | None:
    """Make a guide for ``thresholds`` in units of z, or None if a search would do better.

    The margin is measured against the thresholds, so codes are right for any spline.
    """
    if len(pieces) > MAX_TERMS:
        return None
    with np.errstate(all="ignore"):
        terms = spline_terms(pieces, np.abs(thresholds).max() or pieces[-1, 0])
        ends, p, q = terms.astype(np.float64).T
        overshoot = np.maximum(
            _overshoot(ends, p, q, thresholds), _overshoot(ends, p, q, -thresholds[::-1])
        )
    margin = float(1.01 * (overshoot + _evaluation_error(ends, p, q)))
    return Guide(terms, margin, raw_thresholds) if margin <= _LARGEST_MARGIN else None


def _evaluation_error(ends: Array, p: Array, q: Array) -> float:
    """At worst, with no fused step, these round: q m, p + q m, each term and each partial sum."""
    turning = np.divide(-p, 2 * q, out=ends.copy(), where=q != 0).clip(0, ends)
    largest = np.maximum(np.abs(ends * (p + q * ends)), np.abs(turning * (p + q * turning)))
    return float(_ROUNDING * np.sum(np.abs(q) * ends**2 + 2 * largest + np.cumsum(largest)))


def _overshoot(ends: Array, p: Array, q: Array, thresholds: Array) -> float:
    """How far the spline strays from the cell of any true z near a computed z >= 0.

    Between the breakpoints below, the spline is one monotone quadratic and the set of
    possible cells is fixed, so the extremes are at the breakpoints.
    """
    slack = _Z_RELATIVE_ERROR * np.abs(thresholds) + _Z_ABSOLUTE_ERROR
    earliest, latest = thresholds - slack, thresholds + slack
    vertices = np.nan_to_num(-np.cumsum(p[::-1]) / (2 * np.cumsum(q[::-1])))
    points = np.concatenate([[0], ends, vertices.clip(0, ends[-1]), earliest, latest])
    points = np.unique(points.clip(0))
    position = np.full(len(points), (len(thresholds) + 1) / 2)
    for end, linear, quadratic in zip(ends, p, q, strict=True):
        clamped = np.minimum(points, end)
        position += clamped * (linear + quadratic * clamped)

    inside = (points[:-1] + points[1:]) / 2
    too_low = np.searchsorted(earliest, inside) - np.minimum(position[:-1], position[1:])
    too_high = np.maximum(position[:-1], position[1:]) - np.searchsorted(latest, inside) - 1
    return float(np.max([0, too_low.max(), too_high.max(), len(thresholds) - position[-1]]))
