"""Profiles a tile, and codes it at a given step for the least squared error.

Values, steps and errors here are in a ``unit`` near the array's range, so that no square overflows.
"""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.bands import MAGNITUDES, THOROUGH, magnitude_histogram
from skquant._arrays.variable_rate.encoding.lossless import encode_losslessly
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format.grids import as_reals, avoid_markers, values_on_grid
from skquant._arrays.variable_rate.format.planes import UNSPLIT
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import SUM_LANES, Grid

# Rounding to this many trellis steps gives the trellis's error, which is 0.3 squared steps.
_ROUNDING_STEP = 1.9
# If a few neighbours' mean is more steps than this, one of them may be too large for the coder.
_LARGEST_MEAN = 2.0**21
# A tree of splits is reused for steps down to this many times finer than it was grown for.
_TREE_REACH = 16
# A mean error above this share of the RMS error is removed, if the squared error grows by no more
# than this factor, which is 0.4 dB. Chance gives that share in a tile of 2,500 values.
_SMALL_BIAS, _PRICE_OF_A_TOTAL, _MOST_SHIFTS = 1 / 50, 1.1, 4


class Profile(NamedTuple):
    """What the first pass over a tile keeps, for the model and for coding the tile later."""

    n_ordinary: int  # with any zeros that are masked later
    mean: float
    squares: float  # about the mean
    least_bytes: int  # that the tile takes, however coarse its step
    tree_step: float  # that the tree was grown for
    tree: Array
    magnitudes: Array  # that occur in the bands
    n_values: Array  # at each of those


class Coded(NamedTuple):
    """A tile's bytes at a step, and the error that they really give."""

    step: float
    data: bytes
    squared_error: float


def profile_tile(tile: Tile, step: float, unit: float) -> Profile:
    """Measure the tile, and grow its tree of splits for about this step."""
    count = tile.count
    mean, squares = _moments(tile, unit) if count else (0.0, 0.0)
    if tile.exact_constant():
        least_bytes = len(encode_losslessly(tile))
    else:
        least_bytes = len(tile.pack(tile.constant(tile.values[:1].sum())))
    tile = tile.masking_zeros()
    if tile.exact_constant():
        return Profile(count, mean, squares, least_bytes, step, UNSPLIT, np.empty(0), np.empty(0))
    # At a step beyond the tile's spread all numbers round to 0, so no split would seem to pay.
    step = max(min(step, math.sqrt(max(squares, 0) / count) / 2), _finest_step(tile, unit))
    bands = steps.transformed(tile.reals, tile.shape, _grid(tile, step * unit), THOROUGH)
    counts = magnitude_histogram(bands)
    histogram = MAGNITUDES[counts > 0].astype(float) * step, counts[counts > 0].astype(np.float32)
    return Profile(count, mean, squares, least_bytes, step, bands.tree.copy(), *histogram)


def encode_at_step(tile: Tile, profile: Profile, step: float, unit: float) -> Coded:
    """A step of 0 stores the tile exactly, and an infinite one stores only its mean."""
    if tile.exact_constant():
        return Coded(step, encode_losslessly(tile), 0.0)
    tile = tile if step == math.inf else tile.masking_zeros()
    method = _mean_alone(tile, unit) if step == math.inf else tile.exact_constant()
    if method is None and step >= _finest_step(tile, unit):
        method, squared_error = _centred(tile, _through_trellis(tile, profile, step, unit), unit)
    elif method := method or _rounded(tile, _ROUNDING_STEP * step * unit):
        squared_error = _errors(tile, method, unit)[1]
    else:
        return Coded(step, encode_losslessly(tile), 0.0)
    data = tile.pack(method)
    is_raw = len(data) == tile.values.nbytes  # The values were written as they are.
    return Coded(step, data, 0.0 if is_raw else squared_error)


def _through_trellis(tile: Tile, profile: Profile, step: float, unit: float) -> steps.Stepped:
    grid = _grid(tile, min(step * unit, float(np.finfo(float).max)))
    is_near = step > profile.tree_step / _TREE_REACH
    fits = is_near and profile.magnitudes[-1] < _LARGEST_MEAN * step
    bands = steps.transformed(tile.reals, tile.shape, grid, profile.tree if fits else THOROUGH)
    return steps.through_trellis(bands, grid)


def _rounded(tile: Tile, step: float) -> Method | None:
    """Round to a step that is too fine for the trellis, unless it is too fine for floats too."""
    spacing = float(np.spacing(tile.reals.dtype.type(tile.peak)))
    if not tile.peak < steps.FARTHEST_COUNT * step or step < spacing / 256:
        return None
    return steps.rounded(tile, step).method(tile)


def _centred(tile: Tile, stepped: steps.Stepped, unit: float) -> tuple[Method, float]:
    """Shift the trellis's result until its errors cancel. Returns it with its squared error.

    Small numbers decode to 0, which stands for the median, so skewed values would lose some of
    their total. The shift costs no bytes. The clamp undoes part of it, so it can take a few tries.
    """
    method = stepped.method(tile)
    total, squares = _errors(tile, method, unit)
    response = float(tile.count)  # how much the total changes with the shift
    for _ in range(_MOST_SHIFTS):
        if not total**2 > _SMALL_BIAS**2 * squares * tile.count:
            break
        shift = total / response
        base = stepped.grid.base + shift * (unit / stepped.grid.step)
        stepped = stepped._replace(grid=stepped.grid._replace(base=base))
        shifted = stepped.method(tile)
        new_total, new_squares = _errors(tile, shifted, unit)
        if not (abs(new_total) < abs(total) and new_squares <= _PRICE_OF_A_TOTAL * squares):
            break
        response = (total - new_total) / shift
        method, total, squares = shifted, new_total, new_squares
    return method, squares


def _errors(tile: Tile, method: Method, unit: float) -> tuple[float, float]:
    """The sum of what the values lose by ``method``, and the sum of its squares."""
    values = np.require(method.values, requirements=["C", "W"])
    avoid_markers(values, tile.clamp)
    return _differences(tile, as_reals(values, tile.clamp), unit)


def _finest_step(tile: Tile, unit: float) -> float:
    """The finest step that the transform can take, and that does not underflow in any unit."""
    low, high = tile.range
    return max((high / unit - low / unit) / steps.WIDEST_TRANSFORM, 1e-320 / unit, 1e-300)


def _grid(tile: Tile, step: float) -> Grid:
    return Grid(base=tile.median / step, step=step, gain=0.0)


def _mean_alone(tile: Tile, unit: float) -> Method:
    mean = np.array([_moments(tile, unit)[0]])
    return tile.constant(values_on_grid(mean, Grid(base=0.0, step=unit, gain=0.0), tile.clamp))


def _moments(tile: Tile, unit: float) -> tuple[float, float]:
    """The mean, and the squares about it. Sums about the median lose no digits to cancellation."""
    total, squares = _differences(tile, np.full(SUM_LANES, tile.median, tile.reals.dtype), unit)
    return tile.median / unit + total / tile.count, squares - total * total / tile.count


def _differences(tile: Tile, reals: Array, unit: float) -> tuple[float, float]:
    """The sum of ``tile.reals - reals`` and the sum of its squares, without the holes."""
    sums = np.empty(2)
    kernels.sum_differences(tile.reals, reals, 1 / unit, sums)
    return float(sums[0]), float(sums[1])
