"""What the header says of an array, whichever coder stored it."""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.envelope import seal
from skquant._arrays.container.fields import FieldReader, little_endian, varints
from skquant._kernels.types import Array

# The format fixes these three. A type is stored as its place in the list.
MOST_MARKERS = 5  # the fill value, and four that nobody declared
DTYPES = tuple(map(np.dtype, "f2 f4 f8 c8 c16 ? i1 i2 i4 i8 u1 u2 u4 u8".split()))  # noqa: SIM905
_MOST_DIMENSIONS = 64


class Extent(NamedTuple):
    """The range and the markers of a component: a real array, or one half of a complex one.

    They have the component's type. A value is ordinary if it is finite and no marker. If none is,
    ``low`` and ``high`` are 0.
    """

    low: np.generic  # the least ordinary value
    high: np.generic
    markers: Array  # finite and distinct; the fill value is first, whether it occurs or not


class Header(NamedTuple):
    """The fields of a header, apart from its envelope and the number of parts."""

    coder: int
    dtype: np.dtype
    shape: tuple[int, ...]
    extents: tuple[Extent, ...]  # one for each component
    settings: bytes  # which only the coder can read


def pack_header(header: Header, n_parts: int) -> bytes:
    layout = DTYPES.index(header.dtype), len(header.shape), *header.shape
    fields = [varints(header.coder, n_parts, *layout)]
    for low, high, markers in header.extents:
        fields += [varints(len(markers)), little_endian([low, high, *markers], markers.dtype)]
    return seal(b"".join([*fields, header.settings]))


def parse_header(body: bytes) -> tuple[Header, int]:
    """Return the header and the number of parts, from what `open_envelope` has verified."""
    reader = FieldReader(body)
    coder, n_parts, code, ndim = reader.varint(), reader.varint(), reader.varint(), reader.varint()
    require(code < len(DTYPES), "dtype")
    dtype, shape = DTYPES[code], tuple([reader.varint() for _ in range(ndim)])
    check_shape(shape)
    extents = tuple([_parse_extent(reader, half) for half in _COMPONENT_DTYPES[code]])
    return Header(coder, dtype, shape, extents, reader.rest()), n_parts


def check_shape(shape: tuple[int, ...]) -> None:
    """NumPy refuses a shape whose bytes, at 16 a value, overflow 63 bits, even if an axis is 0."""
    require(len(shape) <= _MOST_DIMENSIONS and math.prod(filter(None, shape)) < 2**59, "shape")


def real_parts(values: Array) -> tuple[Array, ...]:
    """Return a view of each component of ``values``, in the order of a header's extents."""
    return (values.real, values.imag) if values.dtype.kind == "c" else (values,)


_COMPONENT_DTYPES = [[half.dtype for half in real_parts(np.empty(0, dtype))] for dtype in DTYPES]


def _parse_extent(reader: FieldReader, dtype: np.dtype) -> Extent:
    n_markers = reader.varint()
    require(n_markers <= MOST_MARKERS, "number of markers")
    values = reader.array(dtype, 2 + n_markers)
    numbers = values.tolist()
    require(dtype.kind != "b" or max(values.tobytes()) <= 1, "range or marker")
    require(all(map(math.isfinite, numbers)) and numbers[0] <= numbers[1], "range or marker")
    return Extent(values[0], values[1], values[2:])
