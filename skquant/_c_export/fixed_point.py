"""The spline in 32-bit integers, for integer input.

`evaluate` follows the header's C step by step, so that every input can be checked at export.
"""

from typing import NamedTuple

import numpy as np

from skquant._kernels.types import Array

HALF = 2**31  # the position of the mean, between 0 at -x_max and 2**32 at x_max
_GAIN_FRACTION_BITS = 16


class FixedSpline(NamedTuple):
    """The compressor of one codebook, from a distance to the mean to a number of cells.

    A distance counts x_max as HALF. Cells have ``shift`` bits after the point, and a slope or a
    curvature is scaled so that the upper 32 bits of its product with a distance are the result.
    """

    widths: Array  # this and the next three have a value for each segment
    heights: Array
    slopes: Array
    curvatures: Array
    shift: int
    last_code: int


class Scaling(NamedTuple):
    """From one feature's input to a position. Inputs outside low to high take the end codes."""

    low: int
    high: int
    start: int  # the position of `low`
    gain: int
    gain_fraction: int


def fixed_spline(pieces: Array, thresholds: Array) -> FixedSpline | None:
    """None if it is too steep for 32 bits.

    ``pieces`` has a row (start, p, q) for each segment, where the slope in cells is p + 2 q z.
    """
    x_max, n_levels = thresholds[-1], len(thresholds) + 1
    starts, p, q = pieces.T
    slopes, curvatures = (p + 2 * q * starts) * x_max, q * x_max**2
    knots = np.append(starts / x_max, 1)
    widths = np.diff(knots)
    # With an odd number of levels, the mean lies in the middle of a cell.
    rises = widths * (slopes + curvatures * widths)
    heights = np.cumsum(np.append(n_levels % 2 / 2, rises[:-1]))
    largest = max(
        n_levels, 2 * (slopes + widths * curvatures.clip(0)).max(), 8 * abs(curvatures).max()
    )
    shift = 32 - int(largest + 1).bit_length()
    if shift < 0:
        return None
    scaled = (
        heights * 2.0**shift,
        slopes.clip(0) * 2.0 ** (shift + 1),
        curvatures * 2.0 ** (shift + 2),
    )
    heights, slopes, curvatures = (np.rint(values).astype(np.int64) for values in scaled)
    widths = np.diff(np.rint(knots * HALF).astype(np.int64))
    return FixedSpline(widths, heights, slopes, curvatures, shift, n_levels - 1)


def scaling(mean: float, reach: float, low: int, high: int) -> Scaling:
    """``reach`` is x_max in the input's units. It is 0 for a constant column."""
    with np.errstate(all="ignore"):
        gain, start = np.divide([1, low - mean], reach) * HALF if reach else (0, 0)
        # Either is clipped only where at most one input lies between the end codes.
        steps = int(np.clip(np.rint(gain * 2**_GAIN_FRACTION_BITS), 0, 2**48 - 1))
        position = int(np.clip(np.ceil(HALF + start), 0, 2 * HALF - 1))
    return Scaling(low, high, position, *divmod(steps, 2**_GAIN_FRACTION_BITS))


def evaluate(spline: FixedSpline, feature: Scaling, x: Array) -> Array:
    """The codes that the header's spline gives, before its exceptions."""
    steps = np.maximum(x - feature.low, 0)
    fraction = steps * feature.gain_fraction >> _GAIN_FRACTION_BITS
    position = (feature.start + steps * feature.gain + fraction) % 2**32
    distance = np.where(position >= HALF, position - HALF, HALF - 1 - position)
    ends = np.cumsum(spline.widths)
    segment = np.searchsorted(ends, distance, side="right")
    distance = distance - (ends - spline.widths)[segment]
    slope = (spline.slopes[segment] + (distance * spline.curvatures[segment] >> 32)) % 2**32
    cells = (spline.heights[segment] + (distance * slope >> 32)) % 2**32
    above = (spline.last_code + 1) // 2 + (cells >> spline.shift)
    codes = np.where(position >= HALF, above, spline.last_code - above)
    return np.where(x < feature.low, 0, np.where(x > feature.high, spline.last_code, codes))
