"""Cuts an array into boxes, so that one which is stored in chunks can be read a box at a time."""

import math
from collections.abc import Iterator, Sequence
from functools import singledispatch
from itertools import product
from typing import Any

from skquant._plumbing.pieces import PIECE, spans

Box = tuple[slice, ...]


def boxes(shape: Sequence[int], chunk: Sequence[int] | None = None) -> Iterator[Box]:
    """Boxes of whole chunks, each of about `PIECE` values unless one chunk is larger."""
    if 0 in shape:
        return iter(())
    sides = list(map(min, chunk or [1] * len(shape), shape))
    for axis in reversed(range(len(shape))):  # the last axes first, since they are contiguous
        sides[axis] = min(sides[axis] * max(PIECE // math.prod(sides), 1), shape[axis])
    return product(*map(spans, shape, sides))


@singledispatch
def stored_boxes(x: Any) -> list[Box] | None:
    """The boxes in which ``x`` is best read: none if any will do, and None if it is not stored.

    The arrays of Zarr and h5py give their chunks' shape. `QuantizedArray` registers its own rule.
    """
    chunk = getattr(x, "chunks", None)
    if isinstance(chunk, tuple) and chunk and all(isinstance(side, int) for side in chunk):
        return list(boxes(x.shape, chunk))
    return None
