"""Cuts an array into tiles: boxes that are coded, verified and decoded on their own."""

import math
from collections.abc import Iterator

import numpy as np

from skquant._kernels.types import AXES, LARGEST_TILE, Array

Box = tuple[slice, ...]

_SHORTEST_ROW = 8
_LAST_AXIS_DISCOUNT = 4  # long rows are quicker to copy, lift and code


class Tiling:
    """A regular grid. The longest side is halved until a tile is small enough."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape or (1,)
        self.counts = [min(length, 1) for length in self.shape]
        while 0 not in self.shape and math.prod(sides := self._sides()) > LARGEST_TILE:
            sides[-1] = -(-sides[-1] // _LAST_AXIS_DISCOUNT)
            axis = sides.index(max(sides))
            self.counts[axis] = min(2 * self.counts[axis], self.shape[axis])

    def __len__(self) -> int:
        return math.prod(self.counts)

    def box(self, number: int) -> Box:
        spans = []
        for length, count in zip(self.shape[::-1], self.counts[::-1], strict=True):
            number, place = divmod(number, count)
            spans.append(slice(place * length // count, (place + 1) * length // count))
        return tuple(spans[::-1])

    def place_of(self, axis: int, position: int) -> int:
        """Which tile along ``axis`` holds ``position``."""
        return ((position + 1) * self.counts[axis] - 1) // self.shape[axis]

    def touching(self, rows: range) -> Iterator[int]:
        """The tiles that hold some of these adjacent rows."""
        per_place = len(self) // self.counts[0]
        first, last = self.place_of(0, rows[0]), self.place_of(0, rows[-1])
        return iter(range(first * per_place, (last + 1) * per_place))

    def _sides(self) -> list[int]:
        return [-(-length // count) for length, count in zip(self.shape, self.counts, strict=True)]


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(span.stop - span.start for span in box)


def coded_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Four axes. A short last axis, such as an image's colours, comes first."""
    lengths = [length for length in shape if length > 1]
    if _moves_last_axis(lengths):
        lengths.insert(0, lengths.pop())
    lengths = [1] * AXES + lengths
    return math.prod(lengths[: 1 - AXES]), *lengths[1 - AXES :]


def in_coded_order(tile: Array) -> Array:
    """A view whose C order is the order of `coded_shape`."""
    tile = tile.squeeze()
    return np.moveaxis(tile, -1, 0) if _moves_last_axis(tile.shape) else tile


def _moves_last_axis(lengths: list[int] | tuple[int, ...]) -> bool:
    return len(lengths) > 1 and lengths[-1] < _SHORTEST_ROW
