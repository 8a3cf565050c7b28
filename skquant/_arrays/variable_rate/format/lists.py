"""Lists of integers that are mostly small, and sparse lists, which give each one a position."""

from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.format.boxes import PLANE_BITS, read_box, write_box
from skquant._arrays.variable_rate.format.planes import UNSPLIT, Bands, read_plane, write_plane
from skquant._arrays.variable_rate.format.signed import read_signed, write_signed
from skquant._arrays.variable_rate.format.tiling import Shape, flat_shape
from skquant._kernels.types import Array

_LONGEST_PLAIN_LIST = 24  # A plane's tables would cost more than they save on so few numbers.
_CONSTANT_LIST, _NARROW_LIST, _WIDE_LIST = range(3)


class Sparse(NamedTuple):
    """Numbers to add at a few increasing positions of a tile."""

    positions: Array
    changes: Array


NOWHERE = np.empty(0, np.intp)
NO_CHANGES = Sparse(NOWHERE, np.empty(0, np.int64))


def write_list(numbers: Array) -> bytes:
    """The length is not written, so the reader must know it."""
    shape = flat_shape(len(numbers))
    if len(numbers) <= _LONGEST_PLAIN_LIST:
        return write_signed(*numbers.tolist())
    least, greatest = int(numbers.min()), int(numbers.max())
    if least == greatest:
        return varints(_CONSTANT_LIST) + write_signed(least)
    if -(2**PLANE_BITS) < least <= greatest < 2**PLANE_BITS:
        return varints(_NARROW_LIST) + _unsplit_plane(numbers.astype(np.float32), shape)
    return varints(_WIDE_LIST) + write_box(
        numbers.astype(np.int64), shape, None, _unsplit_about_median
    )


def read_list(reader: FieldReader, length: int) -> Array:
    if length <= _LONGEST_PLAIN_LIST:
        return np.array([read_signed(reader) for _ in range(length)], np.int64)
    layout, shape = reader.varint(), flat_shape(length)
    if layout == _CONSTANT_LIST:
        return np.full(length, read_signed(reader), np.int64)
    if layout == _NARROW_LIST:
        return read_plane(reader, shape, None, trellis=False).astype(np.int64)
    require(layout == _WIDE_LIST, "list")
    return read_box(reader, shape, None).as_int64()


def write_sparse(sparse: Sparse) -> bytes:
    positions, changes = sparse
    if not len(positions):
        return varints(0)
    gaps = positions.copy()
    gaps[1:] -= positions[:-1] + 1
    return varints(len(positions)) + write_list(gaps) + write_list(changes)


def read_sparse(reader: FieldReader, size: int) -> Sparse:
    """The positions are checked to lie below ``size``."""
    length = reader.varint()
    require(length <= size, "number of exceptions")
    if not length:
        return NO_CHANGES
    gaps = read_list(reader, length)
    positions = (gaps + 1).cumsum() - 1
    require(gaps.view(np.uint64).max() < size and positions[-1] < size, "gap")
    return Sparse(positions, read_list(reader, length))


def _unsplit_plane(numbers: Array, shape: Shape) -> bytes:
    return write_plane(Bands(numbers, shape, UNSPLIT), trellis=False)


def _unsplit_about_median(numbers: Array, shape: Shape) -> tuple[int, bytes]:
    median = np.partition(numbers, len(numbers) // 2)[len(numbers) // 2]
    return int(median), _unsplit_plane(numbers - median, shape)
