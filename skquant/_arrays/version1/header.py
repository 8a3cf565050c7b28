"""The fields of a version 1 header."""

import math
import struct
from dataclasses import dataclass

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.header import check_shape
from skquant._kernels.fixed_rate_types import BLOCK_SIZES, GROUP, Scheme

# The format fixes these three.
PAGE = 512 * GROUP  # the values under one checksum
_DTYPES = tuple(map(np.dtype, ["float16", "float32", "float64", "complex64", "complex128"]))
_FIELDS = struct.Struct("<5BQ4d")  # from `bits` to `fill`; see docs/format.md


@dataclass(frozen=True)
class Header:
    """A complex array is stored as one run of real values, in which its components alternate."""

    shape: tuple[int, ...]
    dtype: np.dtype
    scheme: Scheme
    offset: tuple[float, float]  # for even and for odd positions
    fill: tuple[float, float]
    mask_bytes: int

    @property
    def n_components(self) -> int:
        return 2 if self.dtype.kind == "c" else 1

    @property
    def length(self) -> int:
        """This is the number of real values."""
        return math.prod(self.shape) * self.n_components

    def section_sizes(self) -> list[int]:
        """Return the bytes of the records, the checksums, the masks' ends and the masks."""
        n_groups, n_pages = -(-self.length // GROUP), -(-self.length // PAGE)
        mask_ends = 8 * n_pages if self.mask_bytes else 0
        return [n_groups * self.scheme.record_size, 4 * n_pages, mask_ends, self.mask_bytes]


def parse_header(body: bytes) -> Header:
    require(len(body) >= _FIELDS.size, "size")
    bits, block_size, index_bits, dtype, ndim, mask_bytes, *floats = _FIELDS.unpack_from(body)
    require(1 <= bits <= 8 and block_size in BLOCK_SIZES and index_bits in (4, 6), "bit width")
    require(dtype < len(_DTYPES), "dtype")
    n_levels, tables_at = 2 ** (bits - 1), _FIELDS.size + 8 * ndim
    require(len(body) == tables_at + 4 * (n_levels + 2**index_bits), "size")

    shape = struct.unpack_from(f"<{ndim}Q", body, _FIELDS.size)
    check_shape(shape)
    tables = np.frombuffer(body, "<f4", offset=tables_at).astype(np.float32)
    require(bool(np.all((tables > 0) & (tables < 2**32))), "level or scale")
    largest = float(np.finfo(_DTYPES[dtype]).max)
    require(all(abs(value) <= largest for value in floats), "offset or fill value")

    levels = np.append(-tables[n_levels - 1 :: -1], tables[:n_levels])
    scheme = Scheme(bits, block_size, index_bits, levels, tables[n_levels:])
    return Header(
        shape, _DTYPES[dtype], scheme, (floats[0], floats[1]), (floats[2], floats[3]), mask_bytes
    )
