"""The index and the parts: a coder's byte strings, each of which can be verified alone."""

import zlib
from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import check_length
from skquant._arrays.container.envelope import ENVELOPE_SIZE
from skquant._arrays.container.header import Header, pack_header, parse_header
from skquant._kernels.types import Array

_ENTRY = np.dtype([("size", "<u4"), ("checksum", "<u4")])
# A full buffer doubles up to this many bytes. A large one grows by a 256th, to waste little memory.
_LEAST_GROWTH = 1 << 22


class Container:
    """Finds the header and the parts in stored bytes, which may lie at any alignment.

    ``version`` and ``body`` are what `open_envelope` gives. With ``lazy``, a part is verified
    whenever it is asked for. Otherwise that is up to the caller.
    """

    def __init__(self, data: Array, version: int, body: bytes, lazy: bool) -> None:
        self.data, self.version, self._lazy = data, version, lazy
        self.header, n_parts = parse_header(body)
        index_at = ENVELOPE_SIZE + len(body)
        parts_at = index_at + n_parts * _ENTRY.itemsize
        if len(data) < parts_at:
            raise ValueError("The data is truncated: it ends inside its index.")
        self._index = data[index_at:parts_at].view(_ENTRY)
        # Where each part starts in `data`, and where the last one ends.
        self.bounds = np.empty(1 + n_parts, np.int64)
        self.bounds[0], self.bounds[1:] = parts_at, self._index["size"]
        np.add.accumulate(self.bounds, out=self.bounds)
        check_length(len(data), self.bounds.item(-1))

    def __len__(self) -> int:
        return len(self._index)

    def part(self, number: int) -> Array:
        """Return a read-only view of the part's bytes."""
        if self._lazy:
            self.verify(number)
        return self._bytes_of(number)

    def adjacent_parts(self, numbers: range) -> Array:
        """Return one read-only view of the bytes of several parts."""
        for number in numbers if self._lazy else ():
            self.verify(number)
        return self.data[self.bounds[numbers.start] : self.bounds[numbers.stop]]

    def verify(self, number: int) -> None:
        _, checksum = self._index.item(number)
        if zlib.crc32(self._bytes_of(number).data) != checksum:
            raise ValueError(f"The data is damaged: part {number} fails its checksum.")

    def _bytes_of(self, number: int) -> Array:
        return self.data[self.bounds.item(number) : self.bounds.item(number + 1)]


class Part(NamedTuple):
    """A part that is still to be written: its bytes, in one or more buffers, and their checksum."""

    buffers: list[Array]
    checksum: int


def make_part(*buffers: bytes | Array) -> Part:
    """Call this in the thread that filled the buffers, while they are in its cache."""
    arrays, checksum = [np.frombuffer(buffer, np.uint8) for buffer in buffers], 0
    for array in arrays:
        checksum = zlib.crc32(array.data, checksum)
    return Part(arrays, checksum)


def overhead(header: Header, n_parts: int) -> int:
    """Return the number of bytes that a container adds to its parts."""
    return len(pack_header(header, n_parts)) + n_parts * _ENTRY.itemsize


class ContainerWriter:
    """Collects parts in one buffer, which grows in place if they exceed ``expected_size``."""

    def __init__(self, header: Header, n_parts: int, expected_size: int = 0) -> None:
        self._header, self._n_parts = pack_header(header, n_parts), n_parts
        self._entries: list[tuple[int, int]] = []
        self._size = len(self._header) + n_parts * _ENTRY.itemsize
        self._data = np.empty(self._size + expected_size, np.uint8)

    def append(self, part: Part) -> None:
        size = sum(map(len, part.buffers))
        if self._size + size > len(self._data):
            spare = min(self._size, max(_LEAST_GROWTH, self._size // 256))
            self._data.resize(self._size + size + spare, refcheck=False)
        for buffer in part.buffers:
            self._data[self._size : self._size + len(buffer)] = buffer
            self._size += len(buffer)
        self._entries.append((size, part.checksum))

    def finish(self) -> Array:
        """Put the header and the index before the parts, and return all as read-only bytes."""
        assert len(self._entries) == self._n_parts
        head = self._header + np.array(self._entries, _ENTRY).tobytes()
        self._data[: len(head)] = np.frombuffer(head, np.uint8)
        self._data.resize(self._size, refcheck=False)
        self._data.flags.writeable = False
        return self._data
