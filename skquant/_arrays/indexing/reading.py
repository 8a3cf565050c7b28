"""Indexing and iteration, for either kind of decoder."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, cast

import numpy as np

from skquant._arrays.coder import Decoder, GroupDecoder, TileDecoder
from skquant._arrays.indexing.groups import read_groups
from skquant._arrays.indexing.selection import Selection
from skquant._arrays.indexing.tiles import read_tiles
from skquant._kernels.types import Array
from skquant._plumbing.pieces import PIECE

_MOST_READ_AHEAD = 1 << 24  # values


def read_index(decoder: Decoder, index: Any) -> Any:
    index = _without_whole_axes(decoder.shape, index)
    if rows := _plain_rows(decoder.shape, index):
        block = _read_rows(decoder, rows)
        return block if type(index) is slice else block[0]
    if hasattr(decoder, "tiling"):
        fill = partial(read_tiles, cast(TileDecoder, decoder))
    else:
        fill = partial(read_groups, cast(GroupDecoder, decoder))
    return Selection(decoder.shape, index).gather(fill, decoder.dtype)


def row_batches(decoder: Decoder) -> Iterator[slice]:
    """Rows to decode together while iterating, so that a tile is not decoded for each row.

    They are made on demand, since an empty array may have any number, and hold no file open.
    """
    row_size = max(math.prod(decoder.shape[1:]), 1)
    if hasattr(decoder, "tiling"):
        tiling = cast(TileDecoder, decoder).tiling
        bands = map(partial(tiling.span, 0), range(tiling.counts[0]))
        return _in_steps(bands, _MOST_READ_AHEAD // row_size)
    return _in_steps([slice(0, decoder.shape[0])], PIECE // 4 // row_size)


def _in_steps(bands: Iterable[slice], n_rows: int) -> Iterator[slice]:
    n_rows = max(n_rows, 1)
    for band in bands:
        for start in range(band.start, band.stop, n_rows):
            yield slice(start, min(start + n_rows, band.stop))


def _without_whole_axes(shape: tuple[int, ...], index: Any) -> Any:
    """Dask asks for whole rows with a slice for every axis."""
    if type(index) is tuple and 0 < len(index) <= len(shape) and set(map(type, index)) == {slice}:
        others = zip(index[1:], shape[1:], strict=False)
        if all(item.indices(length) == (0, length, 1) for item, length in others):
            return index[0]
    return index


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
