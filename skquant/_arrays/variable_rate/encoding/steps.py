"""The ways to put a tile on a grid of equal steps: by rounding, or by transform and trellis."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.encoding.bands import encode_plane, split
from skquant._arrays.variable_rate.encoding.integers import encode_integers, encode_narrow_integers
from skquant._arrays.variable_rate.encoding.samples import counts_of
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format import methods
from skquant._arrays.variable_rate.format.boxes import PLANE_BITS
from skquant._arrays.variable_rate.format.grids import integer_multiples, values_on_grid
from skquant._arrays.variable_rate.format.lists import NO_CHANGES, Sparse
from skquant._arrays.variable_rate.format.planes import Bands
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid, SplitPolicy

# Further from zero than this many steps, float64 cannot count them with a few bits to spare.
FARTHEST_COUNT = 2.0**49
# On a tile that spans more steps than this, the rounding of float32 shows in the transform.
WIDEST_TRANSFORM = 2.0**21


class Stepped(NamedTuple):
    """A tile's numbers on their grid. They are coded, but corrections can still be added."""

    numbers: Array
    grid: Grid
    coded_numbers: bytes
    write: Callable[[Grid, bytes, Sparse], bytes]

    def method(self, tile: Tile, corrections: Sparse = NO_CHANGES) -> Method:
        decode = partial(values_on_grid, self.numbers, self.grid, tile.clamp, corrections)
        return Method(self.write(self.grid, self.coded_numbers, corrections), decode)


def rounded(tile: Tile, step: float, gain: int = 1) -> Stepped:
    """Round each value to the nearest multiple of ``gain`` steps, and lose nothing more."""
    wide_step = step * gain
    first, middle, last = (
        math.floor(value / wide_step + 0.5) for value in (tile.range[0], tile.median, tile.range[1])
    )
    if last - first < 2**PLANE_BITS and not tile.skips_counts(wide_step):
        numbers = np.empty(len(tile.values), np.float32)
        kernels.to_numbers(tile.reals, Grid(base=middle, step=wide_step, gain=1.0), numbers)
        integers = encode_narrow_integers(middle, numbers.copy(), tile.shape, last - first)
    else:
        counts = counts_of(tile.reals, wide_step)
        integers = encode_integers(counts.astype(np.int64), tile.shape, tile.holes)
        numbers = counts - middle
    grid = Grid(base=float(middle * gain), step=step, gain=float(gain))
    return Stepped(numbers, grid, integers, methods.write_rounded_steps)


def rounded_integers(tile: Tile, bound: int) -> Method:
    """Round integers to multiples of ``2 * bound + 1``, with no detour through floats."""
    step, counts = 2 * bound + 1, tile.values.astype(np.int64)
    if bound:
        wide = counts.view(np.uint64) if tile.values.dtype == np.uint64 else counts
        counts, remainders = np.divmod(wide, wide.dtype.type(step))
        counts = (counts + (remainders > wide.dtype.type(bound))).view(np.int64)
    data = methods.write_integer_steps(step, encode_integers(counts, tile.shape, tile.holes))
    return Method(data, lambda: integer_multiples(counts, step, tile.clamp))


def transformed(reals: Array, shape: Shape, grid: Grid, tree: Array | SplitPolicy) -> Bands:
    """Measure ``reals`` in the steps of the trellis, and split them by the wavelet."""
    gain, numbers = grid.gain or 1, np.empty(len(reals), np.float32)
    kernels.to_numbers(reals, Grid(base=grid.base / gain, step=grid.step * gain, gain=0.0), numbers)
    return split(numbers, shape, tree)


def through_trellis(bands: Bands, grid: Grid) -> Stepped:
    """Quantize the bands that `transformed` gave. No value's error is bounded."""
    plane = encode_plane(bands, trellis=True)
    return Stepped(bands.joined(), grid, plane, methods.write_trellis_steps)
