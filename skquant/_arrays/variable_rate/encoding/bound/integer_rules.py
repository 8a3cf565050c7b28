"""The rules for integers. Each value goes to the one level of its cell, so a second trip stays."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.bound.rule import Attempt
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._arrays.variable_rate.format.grids import inner_markers, integer_multiples
from skquant._arrays.variable_rate.format.lists import NOWHERE
from skquant._kernels.types import Array

_LARGEST_EXACT_CELL = 2**51  # Float64 can tell cells apart up to here, with their two halves.


class IntegerRule:
    """The `Rule` of ``max_error``, whose levels are the multiples of ``2 * bound + 1``."""

    def __init__(self, extent: Extent, bound: float) -> None:
        self.clamp, self._bound = extent, min(int(bound), 2**62 - 1)
        self._step = 2 * self._bound + 1

    def prepared(self, tile: Tile) -> Tile | None:
        return tile if self._bound else None

    def code(self, tile: Tile, max_trellis_ratio: float) -> Attempt:
        below, remainders = self._divided(tile.values)
        counts = (below + (remainders > self._bound)).view(np.int64)
        if any(int(marker) % self._step == 0 for marker in inner_markers(self.clamp)):
            return _by_palette(tile, integer_multiples(counts, self._step, self.clamp))
        return Attempt(steps.integer_steps(tile, counts, self._step), NOWHERE)

    def earlier_results(self, tile: Tile) -> None:
        return None

    def tolerances(self, values: Array) -> float:
        return float(self._bound)

    def equivalence_keys(self, values: Array) -> Array:
        """The values on one side of a level are within the bound of it, and of each other."""
        below, remainders = self._divided(values)
        has_cell = (remainders != 0) & (np.abs(below.astype(np.float64)) < _LARGEST_EXACT_CELL)
        return np.where(has_cell, below + 0.5 * (remainders > self._bound), np.nan)

    def _divided(self, values: Array) -> tuple[Array, Array]:
        wide = values if values.dtype == np.uint64 else values.astype(np.int64)
        return np.divmod(wide, wide.dtype.type(self._step))


class RelativeIntegerRule:
    """The `Rule` of ``rtol``. Its cells widen with the magnitude, and the levels form a palette."""

    def __init__(self, extent: Extent, rtol: float, atol: float) -> None:
        self.clamp, self._rtol, self._atol = extent, rtol, atol
        self._starts, self._reaches = _segments(rtol, atol)

    def prepared(self, tile: Tile) -> Tile | None:
        peak = max(-int(self.clamp.low), int(self.clamp.high))
        return tile if self._reaches[self._starts <= peak].any() else None

    def code(self, tile: Tile, max_trellis_ratio: float) -> Attempt:
        is_negative, _, least, reaches = self._located(tile.values)
        # A level beyond the array's range gives way to the range's end, which is nearer.
        ends = np.array([max(int(self.clamp.high), 0), max(-int(self.clamp.low), 0)], np.uint64)
        limits = np.maximum(ends[is_negative.view(np.uint8)], least)
        levels = least + np.minimum(reaches, limits - least)
        return _by_palette(tile, np.where(is_negative, -levels, levels).astype(tile.values.dtype))

    def earlier_results(self, tile: Tile) -> None:
        return None

    def tolerances(self, values: Array) -> Array:
        tolerances: Array = self._atol + self._rtol * np.abs(values.astype(np.float64))
        return tolerances

    def equivalence_keys(self, values: Array) -> Array:
        """The values on one side of a level are within its reach of it, and of each other."""
        is_negative, magnitudes, least, reaches = self._located(values)
        has_cell = (magnitudes - least != reaches) & (magnitudes < _LARGEST_EXACT_CELL)
        halves = least + 0.5 * (magnitudes - least > reaches)
        return np.where(has_cell, np.where(is_negative, -halves, halves), np.nan)

    def _located(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """Each value's sign and magnitude, and its cell's least magnitude and reach."""
        is_negative, bits = values < 0, values.astype(np.int64).view(np.uint64)
        magnitudes = np.where(is_negative, -bits, bits)
        segments = np.searchsorted(self._starts, magnitudes, side="right") - 1
        reaches = self._reaches[segments]
        least = magnitudes - (magnitudes - self._starts[segments]) % (2 * reaches + 1)
        return is_negative, magnitudes, least, reaches


def _by_palette(tile: Tile, levels: Array) -> Attempt:
    """Code each value's level. One that is a marker gives way to the next integer on that side."""
    for marker in inner_markers(tile.clamp):
        where = np.flatnonzero(tile.among_ordinary(levels == marker))
        levels[where] = np.where(tile.values[where] < marker, marker - 1, marker + 1)
    method = steps.integer_steps(tile, levels.astype(np.int64), 1, needs_palette=True)
    return Attempt(method, NOWHERE)


@lru_cache(maxsize=8)
def _segments(rtol: float, atol: float) -> tuple[Array, Array]:
    """Cut the magnitudes into segments of equal cells. Returns their starts, and their *reaches*.

    A cell has ``2 * reach + 1`` integers, and its level is the middle one. Zero has a cell alone.
    Stores that are appended to rely on these levels, so the arithmetic is exact and fixed.
    """
    starts, reaches, start = [0], [0], 1
    while start < 2**64:
        # Users check in float64, so some of the tolerance is left for their rounding.
        tolerance = (Fraction(atol) + Fraction(rtol) * start) * (1 - Fraction(1, 2**40))
        reach = min(max(int(tolerance) - (start >> 50), 0), 2**62)
        starts.append(start)
        reaches.append(reach)
        # The tolerance grows by at most 3% within a segment, which wastes 0.02 bits on average.
        start += max(start // 32 // (2 * reach + 1), 1) * (2 * reach + 1)
    return np.array(starts, np.uint64), np.array(reaches, np.uint64)
