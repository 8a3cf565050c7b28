"""The small fields that headers and coders' settings are made of."""

import struct
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from skquant._arrays.container.damage import impossible
from skquant._kernels.types import Array

_LONGEST_VARINT = 10  # bytes, which hold 64 bits
_Type = np.dtype | type | str


def varints(*numbers: int) -> bytes:
    """Write each number seven bits a byte, lowest first. The top bit says that more follow."""
    packed = bytearray()
    for number in numbers:
        while number >= 0x80:
            packed.append(number & 0x7F | 0x80)
            number >>= 7
        packed.append(number)
    return bytes(packed)


def little_endian(values: ArrayLike, dtype: _Type) -> bytes:
    return np.asarray(values, _as_stored(dtype)).tobytes()


@cache
def _as_stored(dtype: _Type) -> np.dtype:
    return np.dtype(dtype).newbyteorder("<")


class FieldReader:
    """Reads fields in turn, and reports damage where the bytes run out."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise impossible("size")
        return self._data[start : self._at]

    def varint(self) -> int:
        number = shift = 0
        for byte in self._data[self._at : self._at + _LONGEST_VARINT]:
            self._at += 1
            if byte < 0x80:
                return number | byte << shift
            number, shift = number | (byte & 0x7F) << shift, shift + 7
        raise impossible("number")

    def float64(self) -> float:
        return float(struct.unpack("<d", self.take(8))[0])

    def array(self, dtype: _Type, count: int) -> Array:
        stored = _as_stored(dtype)
        return np.frombuffer(self.take(count * stored.itemsize), stored).astype(dtype)

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._at)
