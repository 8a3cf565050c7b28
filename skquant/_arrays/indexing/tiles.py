"""Reads a selection from tiles."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from skquant._arrays.coder import TileDecoder
from skquant._arrays.indexing.selection import Axis, as_array, counted_from, take
from skquant._arrays.variable_rate.format.tiling import Tiling, shape_of
from skquant._kernels.types import Array
from skquant._plumbing.pieces import PIECE, spans


class _Share(NamedTuple):
    """The picks along one axis that fall into the same tiles."""

    number: int  # what this adds to the number of a tile
    length: int  # of the tile, along this axis
    inside: slice | Array  # where the picks are in the tile
    target: slice | Array  # and in the result


def read_tiles(decoder: TileDecoder, axes: list[Axis], out: Array, rows: Array | None) -> None:
    """A `Fill`."""
    shares, at = [], 0
    for lengths, picks in axes:
        spanned, at = range(at, at + len(lengths)), at + len(lengths)
        share_out = _share_line if len(spanned) == 1 else _share_points
        shares.append(list(share_out(decoder.tiling, spanned, picks)))
    if rows is not None:
        shares[0] = [share._replace(target=rows[share.target]) for share in shares[0]]
    for combination in product(*shares):
        number = sum(share.number for share in combination)
        tile = np.empty(shape_of(decoder.tiling.region(number)), out.dtype)
        decoder.decode_tile(number, tile)
        tile = tile.reshape([share.length for share in combination])
        for axis, share in enumerate(combination):
            tile = take(tile, axis, share.inside)
        out[_outer([share.target for share in combination])] = tile


def _outer(targets: list[slice | Array]) -> tuple[slice | Array, ...]:
    """NumPy would pair up the entries of several arrays, and not combine them."""
    if sum(not isinstance(target, slice) for target in targets) < 2:
        return tuple(targets)
    return np.ix_(*(np.r_[target] for target in targets))


def _share_line(tiling: Tiling, axes: range, picks: range | Array) -> Iterator[_Share]:
    axis, done = axes.start, 0
    while done < len(picks):
        place = tiling.place_of(axis, int(picks[done]))
        span = tiling.span(axis, place)
        target = slice(done, bisect_left(picks, span.stop, done))
        number, done = place * math.prod(tiling.counts[axis + 1 :]), target.stop
        inside = counted_from(span.start, picks[target])
        yield _Share(number, span.stop - span.start, inside, target)


def _share_points(tiling: Tiling, axes: range, picks: range | Array) -> Iterator[_Share]:
    """For flat positions in several axes."""
    numbers = np.empty(len(picks), np.min_scalar_type(len(tiling)))  # narrow ones sort faster
    inside = np.empty(len(picks), np.int32)
    for batch in spans(len(picks), PIECE // 8):
        numbers[batch], inside[batch] = tiling.locate(axes, as_array(picks[batch]))
    order = numbers.argsort(kind="stable")
    for target in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        number = int(numbers[target[0]])
        length = math.prod(shape_of(tiling.region(number))[axes.start : axes.stop])
        yield _Share(number, length, inside[target], target)
