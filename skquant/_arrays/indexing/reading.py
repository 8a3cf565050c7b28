"""Indexing and iteration, for either kind of decoder."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, cast

import numpy as np

from skquant._arrays.coder import Decoder, GroupDecoder, TileDecoder
from skquant._arrays.indexing.groups import read_groups
from skquant._arrays.indexing.selection import Selection
from skquant._arrays.indexing.tiles import read_tiles
from skquant._kernels.types import Array
from skquant._plumbing.pieces import PIECE, spans

_MOST_READ_AHEAD = 1 << 24  # values


def read_index(decoder: Decoder, index: Any) -> Any:
    if rows := _plain_rows(decoder.shape, index):
        block = _read_rows(decoder, rows)
        return block if type(index) is slice else block[0]
    if hasattr(decoder, "tiling"):
        fill = partial(read_tiles, cast(TileDecoder, decoder))
    else:
        fill = partial(read_groups, cast(GroupDecoder, decoder))
    return Selection(decoder.shape, index).gather(fill, decoder.dtype)


def row_batches(decoder: Decoder) -> Iterator[slice]:
    """Rows to decode together while iterating, so that a tile is not decoded for each row."""
    row_size = max(math.prod(decoder.shape[1:]), 1)
    if not hasattr(decoder, "tiling"):
        yield from spans(decoder.shape[0], PIECE // 4 // row_size)
        return
    tiling = cast(TileDecoder, decoder).tiling
    for place in range(tiling.counts[0]):
        band = tiling.span(0, place)
        for rows in spans(band.stop - band.start, _MOST_READ_AHEAD // row_size):
            yield slice(band.start + rows.start, band.start + rows.stop)


def _plain_rows(shape: tuple[int, ...], index: Any) -> range | None:
    """The commonest indices name adjacent rows, and need no selection."""
    if shape and type(index) is slice:
        rows = range(shape[0])[index]
        return rows if rows.step == 1 else None
    if shape and type(index) is int:
        return range(shape[0])[index : index + 1 or None]
    return None


def _read_rows(decoder: Decoder, rows: range) -> Array:
    out = np.empty((len(rows), *decoder.shape[1:]), decoder.dtype)
    if out.size:
        decoder.decode(rows.start, out)
    return out
