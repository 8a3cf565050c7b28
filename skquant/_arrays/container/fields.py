"""The small fields that headers and coders' settings are made of."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from skquant._arrays.container.damage import impossible, require
from skquant._kernels.types import Array

_LONGEST_VARINT = 10  # bytes, which hold 64 bits


def varints(*numbers: int) -> bytes:
    """Write each number seven bits a byte, lowest first. The top bit says that more follow."""
    packed = bytearray()
    for number in numbers:
        while number >= 0x80:
            packed.append(number & 0x7F | 0x80)
            number >>= 7
        packed.append(number)
    return bytes(packed)


def little_endian(values: ArrayLike, dtype: DTypeLike) -> bytes:
    return np.asarray(values, np.dtype(dtype).newbyteorder("<")).tobytes()


class FieldReader:
    """Reads fields in turn, and reports damage where the bytes run out."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, size: int) -> bytes:
        require(size <= len(self._data) - self._at, "size")
        self._at += size
        return self._data[self._at - size : self._at]

    def varint(self) -> int:
        number = 0
        for i, byte in enumerate(self._data[self._at : self._at + _LONGEST_VARINT]):
            number |= (byte & 0x7F) << 7 * i
            if byte < 0x80:
                self._at += i + 1
                return number
        raise impossible("number")

    def array(self, dtype: DTypeLike, count: int) -> Array:
        stored = np.dtype(dtype).newbyteorder("<")
        return np.frombuffer(self.take(count * stored.itemsize), stored).astype(dtype)

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._at)
