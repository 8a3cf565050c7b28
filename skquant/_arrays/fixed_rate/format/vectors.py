"""The stored form of an axis's offsets and scales."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.fixed_rate.format.deflate import inflate
from skquant._kernels.types import Array

STEPS_PER_OCTAVE = 4
# Near the fourth roots of 2, and short enough for any product of them to be exact.
_MANTISSAS = np.array([1, 19 / 16, 23 / 16, 27 / 16])
_GAINS = np.ldexp(_MANTISSAS, np.arange(1024, dtype=np.int32)[:, np.newaxis]).ravel()


@dataclass(frozen=True)
class Offsets:
    mantissas: Array
    exponents: Array

    @classmethod
    def parse(cls, reader: FieldReader, length: int) -> Self:
        offsets = cls(_parse_integers(reader, length), _parse_integers(reader, length))
        require(-1074 <= offsets.exponents.min() <= offsets.exponents.max() < 1024, "offset")
        require(np.isfinite(offsets.values).all(), "offset")
        return offsets

    def __getitem__(self, lines: slice | Array) -> Self:
        return type(self)(self.mantissas[lines], self.exponents[lines])

    @cached_property
    def packed(self) -> bytes:
        return _pack_integers(self.mantissas) + _pack_integers(self.exponents)

    @property
    def values(self) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.ldexp(self.mantissas, self.exponents.astype(np.int32, copy=False)))


@dataclass(frozen=True)
class Scales:
    steps: Array  # from 0 up, in quarters of an octave

    @classmethod
    def parse(cls, reader: FieldReader, length: int) -> Self:
        return cls(_parse_integers(reader, length))

    def __getitem__(self, lines: slice | Array) -> Self:
        return type(self)(self.steps[lines])

    @cached_property
    def packed(self) -> bytes:
        return _pack_integers(self.steps)

    @property
    def values(self) -> Array:
        return np.asarray(_GAINS[self.steps])


def _pack_integers(values: Array) -> bytes:
    """Distances from the median, a byte of each at a time, so that DEFLATE finds their entropy."""
    base = int(np.partition(values, len(values) // 2)[len(values) // 2])
    distances = _zigzag(values - base).astype(values.dtype.newbyteorder("<"), copy=False)
    width = -(-int(distances.max()).bit_length() // 8)
    deflater = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
    planes = distances.view(np.uint8).reshape(len(values), -1).T[:width]
    blocks = [deflater.compress(plane.tobytes()) + deflater.flush(zlib.Z_BLOCK) for plane in planes]
    stream = b"".join(blocks) + deflater.flush() if width else b""
    return varints(base << 1 ^ base >> 63, width, len(stream)) + stream


def _parse_integers(reader: FieldReader, length: int) -> Array:
    base, width, size = (reader.varint() for _ in range(3))
    require(base < 2**56 and width <= 7, "vector")
    stream, distances = reader.take(size), np.zeros((length, 8), np.uint8)
    if width:
        distances.T[:width] = inflate(stream, width * length, "vector").reshape(width, length)
    values = _unzigzag(distances.view("<i8")[:, 0])
    values += _unzigzag(np.array([base], np.int64))
    return values


def _zigzag(values: Array) -> Array:
    return values << 1 ^ -(values < 0).astype(np.int8)


def _unzigzag(values: Array) -> Array:
    """In place, as a vector may be long."""
    signs = -(values.astype(np.int8) & 1)
    values >>= 1
    values ^= signs
    return values
