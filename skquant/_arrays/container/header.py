"""The header of the byte format: writing it, and refusing what is not a sound one."""

import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from skquant._kernels.types import BLOCK_SIZES, GROUP, Scheme

PAGE = 512 * GROUP  # values under one checksum
LONGEST_HEADER = 0xFFFF

_MAGIC = b"\x89SKQ\r\n\x1a\n"
_VERSION = 1
_DTYPES = tuple(map(np.dtype, ["float16", "float32", "float64", "complex64", "complex128"]))
_MOST_DIMENSIONS = 64

_FRAME = struct.Struct("<8sHH")  # the same in every version, as is the closing checksum
_FIELDS = struct.Struct("<5BQ4d")
_CHECKSUM = struct.Struct("<I")


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    dtype: np.dtype
    scheme: Scheme
    fill: tuple[float, float]
    mask_bytes: int

    @property
    def parts(self) -> int:
        return 2 if self.dtype.kind == "c" else 1

    @property
    def length(self) -> int:
        """The number of real values."""
        return math.prod(self.shape) * self.parts

    def section_sizes(self) -> list[int]:
        """In bytes: the records, the checksums, the masks' ends and the masks."""
        n_groups, n_pages = -(-self.length // GROUP), -(-self.length // PAGE)
        mask_ends = 8 * n_pages if self.mask_bytes else 0
        return [n_groups * self.scheme.record_size, 4 * n_pages, mask_ends, self.mask_bytes]

    def tobytes(self) -> bytes:
        scheme = self.scheme
        sizes = scheme.bits, scheme.block_size, scheme.index_bits
        layout = _DTYPES.index(self.dtype), len(self.shape), self.mask_bytes
        tables = np.append(scheme.levels[len(scheme.levels) // 2 :], scheme.scales)
        body = (
            _FIELDS.pack(*sizes, *layout, *scheme.offset, *self.fill)
            + np.array(self.shape, "<u8").tobytes()
            + tables.astype("<f4").tobytes()
        )
        framed = _FRAME.pack(_MAGIC, _VERSION, _FRAME.size + len(body) + _CHECKSUM.size) + body
        return framed + _CHECKSUM.pack(zlib.crc32(framed))


def read_header(start: bytes, total_size: int) -> Header:
    """Parse the first bytes of data that is ``total_size`` long, and check that length."""
    body = _open_frame(start)
    header = _parse_fields(body)
    expected = _FRAME.size + len(body) + _CHECKSUM.size + sum(header.section_sizes())
    if total_size != expected:
        fault = "truncated" if total_size < expected else "damaged, or has trailing bytes"
        raise ValueError(
            f"The data is {fault}: its header calls for {expected:,} bytes, but there are "
            f"{total_size:,}."
        )
    return header


def _open_frame(start: bytes) -> bytes:
    if not _MAGIC.startswith(start[: len(_MAGIC)]):
        raise ValueError("The data is not a skquant array: it does not start with the signature.")
    if len(start) < _FRAME.size:
        raise ValueError(f"The data is truncated: {len(start)} bytes cannot hold a header.")
    _, version, size = _FRAME.unpack_from(start)
    end = max(size - _CHECKSUM.size, _FRAME.size)
    intact = start[end:size] == _CHECKSUM.pack(zlib.crc32(start[:end]))
    if version > _VERSION:
        raise ValueError(
            f"The data is in format version {version}, which is newer than this skquant reads "
            f"(up to {_VERSION}){'' if intact else ', or its header is damaged'}. Upgrade skquant."
        )
    if len(start) < size:
        raise ValueError("The data is truncated or damaged: it ends inside its header.")
    if not intact or version < 1:
        raise ValueError("The data is damaged: its header fails the checksum.")
    return start[_FRAME.size : end]


def _parse_fields(body: bytes) -> Header:
    _require(len(body) >= _FIELDS.size, "size")
    bits, block_size, index_bits, dtype, ndim, mask_bytes, *floats = _FIELDS.unpack_from(body)
    _require(1 <= bits <= 8 and block_size in BLOCK_SIZES and index_bits in (4, 6), "bit width")
    _require(dtype < len(_DTYPES), "dtype")
    n_levels, tables_at = 2 ** (bits - 1), _FIELDS.size + 8 * ndim
    _require(len(body) == tables_at + 4 * (n_levels + 2**index_bits), "size")

    shape = struct.unpack_from(f"<{ndim}Q", body, _FIELDS.size)
    _require(ndim <= _MOST_DIMENSIONS and math.prod(n or 1 for n in shape) < 2**59, "shape")
    tables = np.frombuffer(body, "<f4", offset=tables_at).astype(np.float32)
    _require(bool(np.all((tables > 0) & (tables < 2**32))), "level or scale")
    largest = float(np.finfo(_DTYPES[dtype]).max)
    _require(all(abs(value) <= largest for value in floats), "offset or fill value")

    levels = np.append(-tables[n_levels - 1 :: -1], tables[:n_levels])
    scheme = Scheme(bits, block_size, index_bits, levels, tables[n_levels:], (floats[0], floats[1]))
    return Header(shape, _DTYPES[dtype], scheme, (floats[2], floats[3]), mask_bytes)


def _require(condition: bool, field: str) -> None:
    if not condition:
        raise ValueError(f"The data is damaged: its header has an impossible {field}.")
