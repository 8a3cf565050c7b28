"""Turns a spline into a guide for the kernel, with a bound on the guide's error."""

import numpy as np

from skquant._kernels.types import MAX_PIECES, Array, Guide

_ROUNDING = 2.0**-24
# The kernel's z takes five float32 roundings, of which one counts twice, and may underflow.
_Z_RELATIVE_ERROR = 8 * _ROUNDING
_Z_ABSOLUTE_ERROR = 1e-30
# Past this many cells, a binary search is quicker than a walk from the guess.
_LARGEST_MARGIN = 16


def make_guide(
    pieces: Array, thresholds: Array, centre_code: int, raw_thresholds: bool
) -> Guide | None:
    """Make a guide, or return None if a search would do better.

    ``pieces`` has rows (start, r, p, q), and ``thresholds`` are in units of z. The margin
    is measured against those thresholds, so the codes are right for any spline.
    """
    if len(pieces) > MAX_PIECES:
        return None
    pieces32 = np.ascontiguousarray(pieces, dtype=np.float32)
    pieces = pieces32.astype(np.float64)
    outermost = np.abs(thresholds).max()
    limit = float(np.float32(outermost + 2 * _slack(outermost)))

    starts, r, p, q = pieces.T
    ends = np.minimum(np.append(starts[1:], limit), limit)
    largest_terms = np.max(np.abs(r) + np.abs(p) * ends + np.abs(q) * ends**2)
    evaluation_error = _ROUNDING * (5 * largest_terms + 2 * (len(thresholds) + 1))
    overshoot = max(
        _overshoot(pieces, limit, thresholds), _overshoot(pieces, limit, -thresholds[::-1])
    )
    margin = float(1.01 * (overshoot + evaluation_error))
    if not margin <= _LARGEST_MARGIN:
        return None
    return Guide(pieces32, limit, margin, centre_code, raw_thresholds)


def _slack(z: Array) -> Array:
    return _Z_RELATIVE_ERROR * np.abs(z) + _Z_ABSOLUTE_ERROR


def _overshoot(pieces: Array, limit: float, thresholds: Array) -> float:
    """How far the spline strays from the cell of any true z near a computed z >= 0.

    Between the breakpoints below, the spline is one monotone quadratic and the set of
    possible cells is fixed, so the extremes are at the breakpoints.
    """
    earliest, latest = thresholds - _slack(thresholds), thresholds + _slack(thresholds)
    starts, _, p, q = pieces.T
    vertices = -p[q != 0] / (2 * q[q != 0])
    points = np.concatenate([[0, limit], starts, vertices, earliest, latest])
    points = np.unique(points.clip(0, limit))
    inside = (points[:-1] + points[1:]) / 2

    _, r, p, q = pieces[np.searchsorted(starts, inside, side="right") - 1].T
    ends = np.stack([points[:-1], points[1:]])
    position = (len(thresholds) + 1) / 2 + r + ends * (p + ends * q)
    highest_code = np.searchsorted(earliest, inside)
    lowest_code = np.searchsorted(latest, inside)
    return float(max(0, np.max(highest_code - position), np.max(position - lowest_code - 1)))
