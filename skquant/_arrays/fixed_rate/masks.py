"""Where a page's NaN, infinities and markers are."""

import zlib

import numpy as np

from skquant._arrays.container.frame import require
from skquant._arrays.container.header import MOST_MARKERS, Extent
from skquant._kernels.types import Array


def special_values(extents: tuple[Extent, ...]) -> Array:
    """A row for each kind of special value, and a column for even and for odd positions."""
    specials = np.full((3 + MOST_MARKERS, 2), np.nan, extents[0].markers.dtype)
    specials[1], specials[2] = np.inf, -np.inf
    for column, extent in enumerate([extents[0], extents[-1]]):
        specials[3 : 3 + len(extent.markers), column] = extent.markers
    return specials


def pack_mask(values: Array, specials: Array) -> bytes:
    """Empty for a clean page."""
    planes = [np.isnan(values)] + [
        values == np.tile(pair, len(values))[: len(values)] for pair in specials[1:]
    ]
    present = [kind for kind, plane in enumerate(planes) if plane.any()]
    if not present:
        return b""
    bitmaps = b"".join(np.packbits(planes[kind], bitorder="little").tobytes() for kind in present)
    return bytes([sum(1 << kind for kind in present)]) + zlib.compress(bitmaps, 1, wbits=-15)


def restore_masked(mask: bytes, specials: Array, values: Array) -> None:
    """Put the special values back into a page."""
    present = [kind for kind in range(8) if mask[0] >> kind & 1]
    size = -(-len(values) // 8)
    try:
        bitmaps = zlib.decompressobj(wbits=-15).decompress(mask[1:], len(present) * size + 1)
    except zlib.error:
        bitmaps = b""
    require(len(bitmaps) == len(present) * size, "mask")
    for kind, plane in zip(
        present, np.frombuffer(bitmaps, np.uint8).reshape(-1, size), strict=True
    ):
        marked = np.unpackbits(plane, count=len(values), bitorder="little").view(bool)
        np.putmask(values, marked, specials[kind])
