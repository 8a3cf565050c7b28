"""A method's integers: a box of them, or a palette of the distinct ones and a box of ranks."""

import math

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.format.boxes import Integers, read_box
from skquant._arrays.variable_rate.format.tiling import Shape, flat_shape
from skquant._kernels.types import Array


def write_plain(box: bytes) -> bytes:
    return varints(0) + box


def write_palette(length: int, differences: bytes, ranks: bytes) -> bytes:
    """``differences`` is a box of each entry less the one before, and ``ranks`` is a box too."""
    return varints(length) + differences + ranks


def read_integers(reader: FieldReader, shape: Shape, holes: Array | None) -> Integers:
    length = reader.varint()
    require(length <= math.prod(shape), "palette")
    if not length:
        return read_box(reader, shape, holes)
    palette = read_box(reader, flat_shape(length), None).as_int64().cumsum()
    return _looked_up(palette, read_box(reader, shape, holes))


def _looked_up(palette: Array, ranks: Integers) -> Integers:
    """A rank beyond the palette gives its nearest end."""
    if ranks.offsets.dtype == np.int64 or int(palette.max()) - int(palette.min()) >= 2**24:
        return Integers(0, palette.take(ranks.as_int64(), mode="clip"))
    places = (ranks.offsets + ranks.base).astype(np.intp)
    offsets = (palette - palette[0]).astype(np.float32)
    return Integers(int(palette[0]), offsets.take(places, mode="clip"))
