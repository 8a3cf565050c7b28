"""Where a page's NaN, infinities and fill values are."""

import zlib

import numpy as np

from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array


def restore_masked(
    mask: bytes, page_length: int, places: Array, fill: tuple[float, float], groups: Array
) -> None:
    """Put the special values back into ``groups``, which have these ``places`` in the page."""
    present = [kind for kind in range(4) if mask[0] >> kind & 1]
    plane_size = -(-page_length // 8)
    inflater = zlib.decompressobj(wbits=-15)
    try:
        bitmaps = inflater.decompress(mask[1:], len(present) * plane_size + 1)
    except zlib.error:
        bitmaps = b""
    if not inflater.eof or len(bitmaps) != len(present) * plane_size:
        raise ValueError("The data is damaged: a mask of missing values cannot be read.")
    planes = np.frombuffer(bitmaps, np.uint8).reshape(len(present), plane_size)
    for kind, plane in zip(present, planes, strict=True):
        bits = np.unpackbits(plane, count=-(-page_length // GROUP) * GROUP, bitorder="little")
        marked = bits.view(bool).reshape(-1, GROUP)[places]
        pair = [(np.nan, np.nan), (np.inf, np.inf), (-np.inf, -np.inf), fill][kind]
        np.putmask(groups, marked, np.array(pair, groups.dtype))
