"""Where a page's NaN, infinities and markers are."""

import zlib

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.header import Extent
from skquant._arrays.fixed_rate.format.deflate import inflate
from skquant._kernels.fixed_rate_types import GROUP, Mask
from skquant._kernels.types import Array


def special_values(extent: Extent) -> Array:
    return np.append([np.nan, np.inf, -np.inf], extent.markers)


def pack_mask(values: Array, specials: Array) -> bytes:
    """Empty for a clean page."""
    kinds, planes = 0, []
    for kind, special in enumerate(specials.tolist()):
        if (marked := values == special if kind else np.isnan(values)).any():
            kinds |= 1 << kind
            plane = np.packbits(marked, bitorder="little").tobytes()
            planes.append(plane + bytes(-len(plane) % (GROUP // 8)))
    return bytes([kinds]) + zlib.compress(b"".join(planes), 1, wbits=-15) if kinds else b""


def parse_mask(packed: Array, specials: Array, n_groups: int, wanted: slice | Array) -> Mask:
    """The mask of the ``wanted`` groups, in a page of ``n_groups``."""
    kinds = int(packed[0])
    require(0 < kinds < 1 << len(specials), "mask")
    values = specials[[kind for kind in range(8) if kinds >> kind & 1]]
    planes = inflate(packed[1:].data, len(values) * n_groups * GROUP // 8, "mask")
    own = planes.reshape(len(values), n_groups, -1)[:, wanted]
    return Mask(own.ravel(), values)


def restore_masked(mask: Mask, values: Array) -> None:
    """For a page without codes. The kernel does this for the others."""
    planes = np.unpackbits(mask.bitmaps, bitorder="little").view(bool).reshape(-1, *values.shape)
    for plane, special in zip(planes, mask.values.tolist(), strict=True):
        np.putmask(values, plane, special)
