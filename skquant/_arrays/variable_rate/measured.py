"""Codes a tile at a given step for the least squared error, and measures what that gave."""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate import rebuilding, steps
from skquant._arrays.variable_rate.exact import encode_exactly
from skquant._arrays.variable_rate.planes import MAGNITUDES, THOROUGH, UNSPLIT
from skquant._arrays.variable_rate.tile import Body, Tile
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import SUM_LANES, Grid

_ROUNDING_STEP = 1.9  # in trellis steps: plain rounding with this step has the same error
_LARGEST_MEAN = 2.0**21  # of a few values, in steps: beyond it, one may exceed the coder's range
_TREE_REACH = 16  # a tree serves for steps down to this many times finer than its own


class Outlook(NamedTuple):
    """What a first look at a tile keeps. Values and steps are in the array's own unit."""

    n_ordinary: int  # masked zeros included
    mean: float
    squares: float  # about the mean
    least_bytes: int  # of the mask and a constant
    step: float  # that the tree was grown for
    tree: Array
    magnitudes: Array  # in the bands
    n_values: Array  # at each of those


class Outcome(NamedTuple):
    step: float
    part: bytes
    squared_error: float


def look_at(tile: Tile, step: float, unit: float) -> Outlook:
    count = tile.count
    mean, squares = _moments(tile, unit) if count else (0.0, 0.0)
    least_bytes = len(encode_exactly(tile)) if tile.as_constant() else tile.size_as_constant
    tile = tile.hiding_zeros()
    if tile.as_constant():
        return Outlook(count, mean, squares, least_bytes, step, UNSPLIT, np.empty(0), np.empty(0))
    # At a step beyond the spread, a split would show its gain only many levels later.
    step = max(min(step, math.sqrt(max(squares, 0) / count) / 2), _finest_step(tile, unit))
    bands = steps.transformed(tile.reals, tile.shape, _grid(tile, step * unit), THOROUGH)
    energies = bands.energies()
    magnitudes = MAGNITUDES[energies > 0].astype(float) * step
    spectrum = bands.tree.copy(), magnitudes, energies[energies > 0].astype(np.float32)
    return Outlook(count, mean, squares, least_bytes, step, *spectrum)


def encode_at(tile: Tile, outlook: Outlook, step: float, unit: float) -> Outcome:
    """A step of 0 is exact, and an infinite one leaves a constant."""
    if tile.as_constant():
        body = None
    elif step == math.inf:
        body = _flat_body(tile, unit)
    else:
        tile = tile.hiding_zeros()
        body = tile.as_constant() or _stepped_body(tile, outlook, step, unit)
    if body is None:
        return Outcome(step, encode_exactly(tile), 0.0)
    part = tile.pack(body)
    if len(part) == tile.values.nbytes:
        return Outcome(step, part, 0.0)
    values = np.require(body.values, requirements=["C", "W"])
    rebuilding.step_aside(values, tile.clamp)
    errors = tile.differences(rebuilding.as_reals(values, tile.clamp), 1 / unit)
    return Outcome(step, part, errors[1])


def _stepped_body(tile: Tile, outlook: Outlook, step: float, unit: float) -> Body | None:
    if step >= _finest_step(tile, unit):
        grid = _grid(tile, min(step * unit, float(np.finfo(float).max)))
        suits = step > outlook.step / _TREE_REACH
        tree = outlook.tree if suits and outlook.magnitudes[-1] < _LARGEST_MEAN * step else THOROUGH
        return steps.through_trellis(
            steps.transformed(tile.reals, tile.shape, grid, tree), grid
        ).body(tile)
    wide = _ROUNDING_STEP * step * unit
    spacing = float(np.spacing(tile.reals.dtype.type(tile.peak)))
    if not tile.peak < steps.FARTHEST_COUNT * wide or wide < spacing / 256:
        return None
    return steps.rounded(tile, wide).body(tile)


def _finest_step(tile: Tile, unit: float) -> float:
    low, high = tile.range
    return max((high / unit - low / unit) / steps.WIDEST_TRANSFORM, 1e-320 / unit, 1e-300)


def _grid(tile: Tile, step: float) -> Grid:
    return Grid(tile.median / step, step, 0.0)


def _flat_body(tile: Tile, unit: float) -> Body:
    mean = np.array([_moments(tile, unit)[0]])
    return tile.constant(rebuilding.values_on_grid(mean, Grid(0.0, unit, 0.0), tile.clamp))


def _moments(tile: Tile, unit: float) -> tuple[float, float]:
    """The mean, and the squares about it. The median is near enough for nothing to cancel."""
    median = tile.sample[len(tile.sample) // 2]
    total, squares = tile.differences(np.full(SUM_LANES, median), 1 / unit)
    return float(median) / unit + total / tile.count, squares - total * total / tile.count
