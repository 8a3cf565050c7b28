"""A vector: the offset, or the gain, of every line along one axis."""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.deflate import inflate
from skquant._arrays.container.fields import FieldReader, varints
from skquant._kernels.types import Array
from skquant._plumbing.caching import cached

STEPS_PER_OCTAVE = 4
# These are near the powers of 2**(1/4), and have so few bits that their products are exact.
_MANTISSAS = np.array([1, 19 / 16, 23 / 16, 27 / 16])
_GAINS = np.ldexp(_MANTISSAS, np.arange(1024, dtype=np.int32)[:, np.newaxis]).ravel()


@dataclass(frozen=True)
class Offsets:
    """A line's offset is ``mantissa * 2**exponent``."""

    mantissas: Array
    exponents: Array

    @classmethod
    def parse(cls, reader: FieldReader, length: int) -> Self:
        offsets = cls(_parse_list(reader, length), _parse_list(reader, length))
        require(-1074 <= offsets.exponents.min() <= offsets.exponents.max() < 1024, "offset")
        require(np.isfinite(offsets.values).all(), "offset")
        return offsets

    def __getitem__(self, lines: slice | Array) -> Self:
        return type(self)(self.mantissas[lines], self.exponents[lines])

    @cached
    def packed(self) -> bytes:
        return pack_list(self.mantissas) + pack_list(self.exponents)

    @property
    def values(self) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.ldexp(self.mantissas, self.exponents.astype(np.int32, copy=False)))


@dataclass(frozen=True)
class Gains:
    """A line's gain is about ``2**(steps / STEPS_PER_OCTAVE)``. No step is negative."""

    steps: Array

    @classmethod
    def parse(cls, reader: FieldReader, length: int) -> Self:
        return cls(_parse_list(reader, length))

    def __getitem__(self, lines: slice | Array) -> Self:
        return type(self)(self.steps[lines])

    @cached
    def packed(self) -> bytes:
        return pack_list(self.steps)

    @property
    def values(self) -> Array:
        return np.asarray(_GAINS[self.steps])


def pack_list(integers: Array) -> bytes:
    """Write the distances from the median: all their lowest bytes, then their next, and so on.

    Each of those runs gets a DEFLATE block to itself, whose Huffman code then fits it.
    """
    base = np.partition(integers, len(integers) // 2).item(len(integers) // 2)
    distances = _zigzag(integers - base)
    width = -(-distances.item(distances.argmax()).bit_length() // 8)  # `max` is slower to start
    if not width:
        return varints(base << 1 ^ base >> 63, 0, 0)
    # zlib clears its tables first, so it gets the smallest whose blocks still hold a whole run.
    memory_level = min(max((len(integers) + 1).bit_length() - 6, 1), zlib.DEF_MEM_LEVEL)
    deflater = zlib.compressobj(1, zlib.DEFLATED, -15, memory_level, zlib.Z_RLE)
    stream = b""
    for byte in range(width):
        run = (distances >> 8 * byte if byte else distances).astype(np.uint8)
        stream += deflater.compress(run.tobytes()) + deflater.flush(zlib.Z_BLOCK)
    stream += deflater.flush()
    return varints(base << 1 ^ base >> 63, width, len(stream)) + stream


def _parse_list(reader: FieldReader, length: int) -> Array:
    """Return ``length`` integers, or a single one that stands for them all.

    An axis may have billions of lines, and equal integers take three bytes to store.
    """
    base, width, size = (reader.varint() for _ in range(3))
    require(base < 2**56 and width <= 7, "vector")
    stream, median = reader.take(size), _unzigzag(np.array([base], np.int64))
    if not width:
        return median
    runs = inflate(stream, width * length, "vector").reshape(width, length)
    distances = np.zeros((length, 8), np.uint8)
    distances.T[:width] = runs
    integers = _unzigzag(distances.view("<i8")[:, 0])
    integers += median
    return integers


def _zigzag(integers: Array) -> Array:
    """Map 0, -1, 1, -2, ... to 0, 1, 2, 3, ..."""
    return np.asarray(integers << 1 ^ integers >> 8 * integers.itemsize - 1)


def _unzigzag(integers: Array) -> Array:
    """Undo `_zigzag` in place, as a vector may be long."""
    signs = -(integers.astype(np.int8) & 1)
    integers >>= 1
    integers ^= signs
    return integers
