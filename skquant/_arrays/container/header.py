"""What the header says of an array, whichever coder stored it."""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.envelope import seal
from skquant._arrays.container.fields import FieldReader, little_endian, varints
from skquant._kernels.types import Array

MOST_MARKERS = 5  # the fill value, and four that nobody declared

_DTYPES = tuple(map(np.dtype, "f2 f4 f8 c8 c16 ? i1 i2 i4 i8 u1 u2 u4 u8".split()))  # noqa: SIM905
_MOST_DIMENSIONS = 64


class Extent(NamedTuple):
    """The values of a real array, or of one part of a complex one, in that part's own type.

    A value is ordinary if it is finite and no marker. If none is, ``low`` and ``high`` are 0.
    """

    low: np.generic  # the least ordinary value
    high: np.generic
    markers: Array  # finite and distinct; the fill value is first, whether it occurs or not


class Header(NamedTuple):
    coder: int
    dtype: np.dtype
    shape: tuple[int, ...]
    extents: tuple[Extent, ...]  # one; or the real part's and the imaginary part's
    settings: bytes  # the coder's own


def pack_header(header: Header, n_parts: int) -> bytes:
    layout = _DTYPES.index(header.dtype), len(header.shape), *header.shape
    fields = [varints(header.coder, n_parts, *layout)]
    for low, high, markers in header.extents:
        fields += [varints(len(markers)), little_endian([low, high, *markers], markers.dtype)]
    return seal(b"".join([*fields, header.settings]))


def parse_header(body: bytes) -> tuple[Header, int]:
    """The header, and the number of parts."""
    reader = FieldReader(body)
    coder, n_parts, dtype_code, ndim = (reader.varint() for _ in range(4))
    require(dtype_code < len(_DTYPES), "dtype")
    dtype, shape = _DTYPES[dtype_code], tuple(reader.varint() for _ in range(ndim))
    check_shape(shape)
    extents = tuple(_parse_extent(reader, part.dtype) for part in real_parts(np.empty(0, dtype)))
    return Header(coder, dtype, shape, extents, reader.rest()), n_parts


def check_shape(shape: tuple[int, ...]) -> None:
    require(len(shape) <= _MOST_DIMENSIONS and math.prod(n or 1 for n in shape) < 2**59, "shape")


def real_parts(values: Array) -> tuple[Array, ...]:
    """The views of ``values`` that a header's extents describe."""
    return (values.real, values.imag) if values.dtype.kind == "c" else (values,)


def _parse_extent(reader: FieldReader, dtype: np.dtype) -> Extent:
    n_markers = reader.varint()
    require(n_markers <= MOST_MARKERS, "number of markers")
    values = reader.array(dtype, 2 + n_markers)
    require(dtype.kind != "b" or values.view(np.uint8).max() <= 1, "range or marker")
    require(np.isfinite(values).all() and values[0] <= values[1], "range or marker")
    return Extent(values[0], values[1], values[2:])
