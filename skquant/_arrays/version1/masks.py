"""A page's mask, which says where its NaN, infinities and fill values are."""

import zlib

import numpy as np

from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array


def fill_holes(
    mask: bytes, page_length: int, places: Array, fill: tuple[float, float], groups: Array
) -> None:
    """Fill in the holes of ``groups``, which have these ``places`` in the page."""
    present = [kind for kind in range(4) if mask[0] >> kind & 1]
    bitmap_size = -(-page_length // 8)
    inflater = zlib.decompressobj(wbits=-15)
    try:
        inflated = inflater.decompress(mask[1:], len(present) * bitmap_size + 1)
    except zlib.error:
        inflated = b""
    if not inflater.eof or len(inflated) != len(present) * bitmap_size:
        raise ValueError("The data is damaged: a mask of missing values cannot be read.")
    bitmaps = np.frombuffer(inflated, np.uint8).reshape(len(present), bitmap_size)
    for kind, bitmap in zip(present, bitmaps, strict=True):
        bits = np.unpackbits(bitmap, count=-(-page_length // GROUP) * GROUP, bitorder="little")
        holes = bits.view(bool).reshape(-1, GROUP)[places]
        pair = [(np.nan, np.nan), (np.inf, np.inf), (-np.inf, -np.inf), fill][kind]
        np.putmask(groups, holes, np.array(pair, groups.dtype))
