"""A method's integers: a box of them, or a palette of the distinct ones and a box of ranks."""

from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.format.boxes import Integers, read_box, read_palette
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.types import Array


def write_plain(box: bytes) -> bytes:
    return varints(0) + box


def write_palette(length: int, differences: bytes, ranks: bytes) -> bytes:
    """``differences`` is a box of each entry less the one before, and ``ranks`` is a box too."""
    return varints(length) + differences + ranks


def read_integers(reader: FieldReader, shape: Shape, holes: Array | None) -> Integers:
    length = reader.varint()
    return read_palette(reader, length, shape, holes) if length else read_box(reader, shape, holes)
