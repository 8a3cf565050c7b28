"""The ways to put a tile on a grid of equal steps: by rounding, or by transform and trellis."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.encoding.bands import encode_plane, split
from skquant._arrays.variable_rate.encoding.integers import (
    encode_integers,
    encode_narrow_integers,
    or_by_frequency,
)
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
# Under a bound, such values are stored exactly.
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

        def peek(positions: Array) -> Array:
            return values_on_grid(self.numbers[positions], self.grid, tile.clamp)

        return Method(self.write(self.grid, self.coded_numbers, corrections), decode, peek)


def rounded(tile: Tile, step: float, gain: int = 1, phase: int = 0) -> Stepped:
    """Round each value to ``phase`` steps plus a multiple of ``gain``, and lose nothing more."""
    wide_step, reals = step * gain, tile.reals
    first, middle, last = (
        math.floor((value - phase * step) / wide_step + 0.5)
        for value in (tile.range[0], tile.median, tile.range[1])
    )
    if phase:
        reals = np.subtract(reals, phase * step, dtype=np.float64)
    if last - first < 2**PLANE_BITS and not tile.skips_counts(wide_step) and not any(tile.patterns):
        numbers = np.empty(len(tile.values), np.float32)
        kernels.to_numbers(reals, Grid(base=middle, step=wide_step, gain=1.0), numbers)
        integers = encode_narrow_integers(middle, numbers, tile.shape, last - first)
        if tile.has_repeats:
            integers = or_by_frequency(integers, middle, numbers, tile.shape, tile.holes)
    else:
        counts = counts_of(reals, wide_step)
        integers = encode_integers(counts.astype(np.int64), tile.shape, tile.holes, tile.patterns)
        numbers = counts - middle
    grid = Grid(base=float(middle * gain + phase), step=step, gain=float(gain))
    return Stepped(numbers, grid, integers, methods.write_rounded_steps)


def integer_steps(tile: Tile, counts: Array, step: int, needs_palette: bool = False) -> Method:
    """The method that gives the integers ``counts * step``, with no detour through floats."""
    integers = encode_integers(counts, tile.shape, tile.holes, tile.patterns, needs_palette)
    return Method(
        methods.write_integer_steps(step, integers),
        lambda: integer_multiples(counts, step, tile.clamp),
        lambda positions: integer_multiples(counts[positions], step, tile.clamp),
    )


def transformed(reals: Array, shape: Shape, grid: Grid, tree: Array | SplitPolicy) -> Bands:
    """Measure ``reals`` in the steps of the trellis, and split them by the wavelet."""
    gain, numbers = grid.gain or 1, np.empty(len(reals), np.float32)
    kernels.to_numbers(reals, Grid(base=grid.base / gain, step=grid.step * gain, gain=0.0), numbers)
    return split(numbers, shape, tree)


def through_trellis(bands: Bands, grid: Grid) -> Stepped:
    """Quantize the bands that `transformed` gave. No value's error is bounded."""
    plane = encode_plane(bands, trellis=True)
    return Stepped(bands.joined(), grid, plane, methods.write_trellis_steps)
