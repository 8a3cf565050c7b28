"""Chunks for Dask that end where tiles or pages do, so that no two tasks decode the same one."""

import math
from itertools import pairwise
from typing import Any, cast

from skquant._arrays.coder import Decoder, GroupDecoder, TileDecoder
from skquant._arrays.fixed_rate.format.settings import PAGE

Chunks = tuple[tuple[int, ...], ...]


def choose_chunks(decoder: Decoder, chunks: Any) -> Chunks:
    """``chunks`` is as in Dask. Only the axes that it leaves open are chosen here."""
    import dask
    from dask.array.core import normalize_chunks
    from dask.utils import parse_bytes

    shape, wishes = decoder.shape, _wish_for_each_axis(chunks, len(decoder.shape))
    open_axes = [axis for axis, wish in enumerate(wishes) if isinstance(wish, str)]
    if not open_axes:
        return normalize_chunks(wishes, shape)
    chosen = list(normalize_chunks(tuple(-1 if isinstance(w, str) else w for w in wishes), shape))
    if 0 in shape:
        return tuple(chosen)

    named_sizes = [parse_bytes(wishes[axis]) for axis in open_axes if wishes[axis] != "auto"]
    most_bytes = min(named_sizes, default=parse_bytes(dask.config.get("array.chunk-size")))
    sides = [_least_side(decoder, i) if i in open_axes else max(c) for i, c in enumerate(chosen)]
    for axis in reversed(open_axes):  # the last axes are filled first, since they are contiguous
        across = math.prod(sides) // sides[axis] * decoder.dtype.itemsize
        starts = _chunk_starts(decoder, axis, longest=max(most_bytes // across, sides[axis]))
        chosen[axis] = tuple(stop - start for start, stop in pairwise([*starts, shape[axis]]))
        sides[axis] = max(chosen[axis])
    return tuple(chosen)


def _wish_for_each_axis(chunks: Any, ndim: int) -> tuple[Any, ...]:
    if isinstance(chunks, dict):
        if unknown := [axis for axis in chunks if axis not in range(-ndim, ndim)]:
            raise ValueError(f"chunks names the axis {unknown[0]!r}, but there are {ndim} axes.")
        return tuple(chunks.get(axis, chunks.get(axis - ndim, -1)) for axis in range(ndim))
    return tuple(chunks) if isinstance(chunks, tuple | list) else (chunks,) * ndim


def _least_side(decoder: Decoder, axis: int) -> int:
    if not hasattr(decoder, "tiling"):
        return 1
    return -(-decoder.shape[axis] // cast(TileDecoder, decoder).tiling.counts[axis])


def _chunk_starts(decoder: Decoder, axis: int, longest: int) -> list[int]:
    length = decoder.shape[axis]
    if longest >= length:
        return [0]
    if hasattr(decoder, "tiling"):
        tiling, n_tiles = cast(TileDecoder, decoder).tiling, longest // _least_side(decoder, axis)
        return [tiling.span(axis, place).start for place in range(0, tiling.counts[axis], n_tiles)]
    # With an awkward row length, rows and pages seldom end together, and groups have to do.
    stride = math.prod(decoder.shape[axis + 1 :])
    units = PAGE, cast(GroupDecoder, decoder).group_size, 1
    period = next(n for unit in units if (n := unit // math.gcd(unit, stride)) <= longest)
    return list(range(0, length, longest // period * period))
