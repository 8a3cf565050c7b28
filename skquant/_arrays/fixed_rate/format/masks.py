"""A page's mask, which says where its holes are: NaN, infinities and markers."""

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.deflate import deflate, inflate
from skquant._arrays.container.header import Extent
from skquant._kernels.fixed_rate_types import GROUP, Mask, Ordinary
from skquant._kernels.types import Array


def hole_values(extent: Extent) -> Array:
    """Return what a hole can hold, in the order of the bits in a mask's first byte."""
    return np.array([np.nan, np.inf, -np.inf, *extent.markers.tolist()])


def ordinary_of(extent: Extent) -> Ordinary:
    """Return the values that are no holes. Only the first marker can lie within the range."""
    low, high, markers = float(extent.low), float(extent.high), extent.markers
    if len(markers) and low < float(markers[0]) < high:
        with np.errstate(under="ignore"):
            below, above = np.nextafter(markers[0], [extent.low, extent.high]).tolist()
        return Ordinary(low, high, (below, above))
    return Ordinary(low, high)


def pack_mask(values: Array, hole_values: Array) -> bytes:
    """Return the mask of a page's ``values``, which is empty if they have no hole."""
    kinds, bitmaps = 0, []
    for kind, hole_value in enumerate(hole_values.tolist()):
        if (holes := values == hole_value if kind else np.isnan(values)).any():
            kinds |= 1 << kind
            bitmap = np.packbits(holes, bitorder="little").tobytes()
            bitmaps.append(bitmap + bytes(-len(bitmap) % (GROUP // 8)))
    return bytes([kinds]) + deflate(b"".join(bitmaps), level=1) if kinds else b""


def parse_mask(packed: Array, hole_values: Array, n_groups: int, wanted: slice | Array) -> Mask:
    """Return the mask of the ``wanted`` groups, in a page of ``n_groups``."""
    kinds = int(packed[0])
    require(0 < kinds < 1 << len(hole_values), "mask")
    values = hole_values[[kind for kind in range(8) if kinds >> kind & 1]]
    bitmaps = inflate(packed[1:].data, len(values) * n_groups * GROUP // 8, "mask")
    return Mask(bitmaps.reshape(len(values), n_groups, -1)[:, wanted].ravel(), values)


def fill_holes(mask: Mask, groups: Array) -> None:
    """Fill in the holes of a constant component. The kernels do this for any other."""
    bits = np.unpackbits(mask.bitmaps, bitorder="little").view(bool)
    for holes, value in zip(bits.reshape(-1, *groups.shape), mask.values.tolist(), strict=True):
        np.putmask(groups, holes, value)
