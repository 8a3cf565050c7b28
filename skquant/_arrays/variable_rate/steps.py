"""The two ways to put a tile on a grid of equal steps: by rounding, or by transform and trellis."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from skquant._arrays.container.fields import little_endian, varints
from skquant._arrays.variable_rate import rebuilding
from skquant._arrays.variable_rate.integers import (
    NO_EXCEPTIONS,
    PLANE_BITS,
    Integers,
    encode_integers,
    encode_narrow_integers,
    encode_sparse,
)
from skquant._arrays.variable_rate.planes import Bands, Shape
from skquant._arrays.variable_rate.samples import counts_of
from skquant._arrays.variable_rate.tile import Body, Tile
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid, SplitPolicy

# In steps. Beyond the first, float64 cannot count them; beyond the second, float32's rounding
# shows in the transform.
FARTHEST_COUNT = 2.0**49
WIDEST_TRANSFORM = 2.0**21


class Stepped(NamedTuple):
    """A tile's numbers on their grid, and their bytes."""

    data: bytes
    numbers: Array
    grid: Grid

    def body(self, tile: Tile, corrections: tuple[Array, Array] = NO_EXCEPTIONS) -> Body:
        decode = partial(rebuilding.corrected, self.numbers, self.grid, tile.clamp, corrections)
        return Body(self.data + encode_sparse(*corrections), decode)


def rounded(tile: Tile, step: float, gain: int = 1) -> Stepped:
    """Round to multiples of ``gain`` steps, and lose nothing more."""
    wide = step * gain
    first, middle, last = (
        math.floor(value / wide + 0.5) for value in (tile.range[0], tile.median, tile.range[1])
    )
    if last - first < 2**PLANE_BITS and not tile.skips_counts(wide):
        numbers = np.empty(len(tile.values), np.float32)
        kernels.to_numbers(tile.reals, Grid(middle, wide, 1.0), numbers)
        data = encode_narrow_integers(Integers(middle, numbers.copy()), tile.shape, last - first)
    else:
        counts = counts_of(tile.reals, wide)
        data = encode_integers(counts.astype(np.int64), tile.shape, tile.holes)
        numbers = counts - middle
    head = varints(rebuilding.WHOLE_STEPS) + _pack_step(step, gain)
    return Stepped(head + data, numbers, Grid(float(middle * gain), step, float(gain)))


def transformed(reals: Array, shape: Shape, grid: Grid, tree: Array | SplitPolicy) -> Bands:
    """The bands of the numbers that stand for ``reals`` on ``grid``, by a tree or a new one."""
    gain, numbers = grid.gain or 1, np.empty(len(reals), np.float32)
    kernels.to_numbers(reals, Grid(grid.base / gain, grid.step * gain, 0.0), numbers)
    return (
        Bands.grown(numbers, shape, tree)
        if isinstance(tree, SplitPolicy)
        else Bands.split(numbers, shape, tree)
    )


def through_trellis(bands: Bands, grid: Grid) -> Stepped:
    head = varints(rebuilding.TRELLIS_STEPS) + _pack_step(grid.step, grid.gain)
    data = head + little_endian(grid.base, "f8") + bands.encode(trellis=True)
    return Stepped(data, bands.joined(), grid)


def _pack_step(step: float, gain: float) -> bytes:
    return little_endian(step, "f8") + varints(int(gain))
