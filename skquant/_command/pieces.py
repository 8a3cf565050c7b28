"""Cuts arrays into boxes, so that none has to be in memory whole."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product
from typing import Any, BinaryIO

import numpy as np

Box = tuple[slice, ...]

_BOX_VALUES = 1 << 21
_LAST_AXIS_DISCOUNT = 4  # as in the rule for tiles, in docs/format.md


def count_cuts(shape: Sequence[int], most_values: int, unit: Sequence[int] = ()) -> list[int]:
    """Into how many parts to cut each axis, if no ``unit`` of a chunked array is to be cut.

    The longest side is halved until a box is small enough. The format makes its tiles in the same
    way, so a larger box holds whole tiles.
    """
    unit = unit or [1] * len(shape)
    n_units = [max(-(-length // side), 1) for length, side in zip(shape, unit, strict=True)]
    counts = [1] * len(shape)
    while counts != n_units:
        sides = [
            -(-n // count) * side for n, count, side in zip(n_units, counts, unit, strict=True)
        ]
        if math.prod(map(min, sides, shape)) <= most_values:
            break
        sides[-1] = -(-sides[-1] // _LAST_AXIS_DISCOUNT)
        axis = max((i for i, n in enumerate(n_units) if counts[i] < n), key=sides.__getitem__)
        counts[axis] = min(2 * counts[axis], n_units[axis])
    return counts


def chunk_shape(
    shape: Sequence[int], most_values: int = _BOX_VALUES, unit: Sequence[int] = ()
) -> tuple[int, ...]:
    """The shape of equal boxes that cover an array with little to spare."""
    counts, unit = count_cuts(shape, most_values, unit), unit or [1] * len(shape)
    return tuple(
        max(min(-(-length // (side * count)) * side, length), 1)
        for length, side, count in zip(shape, unit, counts, strict=True)
    )


def chunk_boxes(shape: Sequence[int], chunk: Sequence[int]) -> Iterator[Box]:
    return _between([*range(0, n, side), n] for n, side in zip(shape, chunk, strict=True))


def boxes(values: Any) -> Iterator[Box]:
    """Boxes that cover ``values``, and follow its chunks or tiles."""
    shape = values.shape
    if 0 in shape:
        return iter(())
    most = _BOX_VALUES * 8 // max(values.dtype.itemsize, 8)  # Text and records can be long.
    if chunk := getattr(values, "stored_chunk", None):
        return chunk_boxes(shape, chunk_shape(shape, most, chunk))
    counts = zip(shape, count_cuts(shape, most), strict=True)
    return _between([i * length // count for i in range(count + 1)] for length, count in counts)


def _between(edges: Iterator[list[int]]) -> Iterator[Box]:
    return product(*([slice(*pair) for pair in pairwise(along)] for along in edges))


class LazyArray:
    """An array that is read a box at a time. `skquant.compare` takes it for a chunked one."""

    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: np.dtype,
        read: Callable[[Box], Any],
        stored_chunk: tuple[int, ...] | None = None,
    ) -> None:
        self.shape, self.dtype, self.stored_chunk, self._read = shape, dtype, stored_chunk, read
        self.chunks = chunk_shape(shape, unit=stored_chunk or ())

    def __getitem__(self, box: Box) -> np.ndarray:
        return np.asarray(self._read(box))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[tuple(map(slice, self.shape))], dtype)


def write_values(
    file: BinaryIO, values: Any, dtype: np.dtype, advance: Callable[[int], None]
) -> None:
    """Write ``values`` in C order from where ``file`` stands, and leave it at their end."""
    start, shape = file.tell(), values.shape
    strides = [dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    for box in boxes(values):
        piece = np.asarray(values[box] if shape else values, dtype, order="C")
        # A box is contiguous in the file from the last axis that it cuts.
        last_cut = max((i for i, n in enumerate(piece.shape) if n < shape[i]), default=0)
        corner = start + sum(span.start * stride for span, stride in zip(box, strides, strict=True))
        steps = (range(0, piece.shape[i] * strides[i], strides[i]) for i in range(last_cut))
        runs = piece.reshape(math.prod(piece.shape[:last_cut]), -1).view(np.uint8)
        for offsets, run in zip(product(*steps), runs, strict=True):
            file.seek(corner + sum(offsets))
            file.write(run.data)
        advance(piece.size)
    file.seek(start + dtype.itemsize * math.prod(shape))
