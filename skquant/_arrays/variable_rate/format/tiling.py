"""Cuts an array into tiles: regions that are coded, verified and decoded on their own."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import AXES, MAX_TILE_SIZE

Region = tuple[slice, ...]
Shape = tuple[int, ...]

# Long rows are quicker to copy, split and code. So the last axis is halved as if it were this many
# times shorter, and one that is shorter than a vector of 8 floats is coded as the first axis.
_LAST_AXIS_DISCOUNT = 4
SHORTEST_ROW = 8


class Tiling:
    """A regular grid. The longest side is halved until a tile is small enough."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape or (1,)
        self.counts = [min(length, 1) for length in self.shape]
        sides = list(self.shape)
        while math.prod(sides) > MAX_TILE_SIZE:
            sides[-1] = -(-sides[-1] // _LAST_AXIS_DISCOUNT)
            axis = sides.index(max(sides))
            self.counts[axis] = min(2 * self.counts[axis], self.shape[axis])
            sides = self._sides()

    def __len__(self) -> int:
        return math.prod(self.counts)

    def region(self, number: int) -> Region:
        spans = []
        for axis in reversed(range(len(self.shape))):
            number, place = divmod(number, self.counts[axis])
            spans.append(self.span(axis, place))
        return tuple(spans[::-1])

    def span(self, axis: int, place: Any) -> slice:
        """What the tiles at one ``place`` along ``axis`` cover of it."""
        length, count = self.shape[axis], self.counts[axis]
        return slice(place * length // count, (place + 1) * length // count)

    def locate(self, axes: range, positions: Array) -> tuple[Array, Array]:
        """For flat positions in adjacent axes: the first tile of each, and its flat place there."""
        numbers = inside = np.zeros_like(positions)
        coordinates = np.unravel_index(positions, self.shape[axes.start : axes.stop])
        for axis, along in zip(axes, coordinates, strict=True):
            places = self.place_of(axis, along)
            span = self.span(axis, places)
            numbers = numbers * self.counts[axis] + places
            inside = inside * (span.stop - span.start) + (along - span.start)
        return numbers * math.prod(self.counts[axes.stop :]), inside

    def place_of(self, axis: int, position: Any) -> Any:
        """Which tile along ``axis`` holds ``position``."""
        return ((position + 1) * self.counts[axis] - 1) // self.shape[axis]

    def touching(self, rows: range) -> Iterator[int]:
        """The tiles that hold some of these adjacent rows."""
        per_place = len(self) // self.counts[0]
        first, last = self.place_of(0, rows[0]), self.place_of(0, rows[-1])
        return iter(range(first * per_place, (last + 1) * per_place))

    def _sides(self) -> list[int]:
        return [-(-length // count) for length, count in zip(self.shape, self.counts, strict=True)]


def shape_of(region: Region) -> Shape:
    return tuple(span.stop - span.start for span in region)


def flat_shape(length: int) -> Shape:
    return 1, 1, 1, length


def coded_shape(shape: Shape) -> Shape:
    """The four axes that a tile is coded on. A short last axis, such as colours, comes first."""
    lengths = [length for length in shape if length > 1]
    if _moves_last_axis(lengths):
        lengths.insert(0, lengths.pop())
    lengths = [1] * AXES + lengths
    return math.prod(lengths[: 1 - AXES]), *lengths[1 - AXES :]


def in_coded_order(tile: Array) -> Array:
    """A view whose C order is the order of `coded_shape`."""
    tile = tile.squeeze()
    return np.moveaxis(tile, -1, 0) if _moves_last_axis(tile.shape) else tile


def _moves_last_axis(lengths: list[int] | Shape) -> bool:
    return len(lengths) > 1 and lengths[-1] < SHORTEST_ROW
