"""Finds the archive at which a file stands, and lists its members.

ZIP readers start from a file's end. That finds the last archive, where several follow each other.
"""

import io
import os
import struct
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from skquant._arrays.archive.index import INDEX
from skquant._arrays.archive.storage import Storage

MEMBER_SIGNATURE = b"PK\3\4"
ALIGNMENT_FIELD = 0xD935  # the kind of the extra field that pads each of our members' headers

_ARRAY_SIGNATURE = b"\x89SKQ"
_END_SIGNATURE, _LOCATOR_SIGNATURE = b"PK\5\6", b"PK\6\7"
_END = struct.Struct("<12xIIH")  # the directory's size and offset, and the size of a comment
_LOCATOR = struct.Struct("<4s4xQ4x")  # ZIP64's: a signature, and the offset of its end record
_ZIP64_END_SIZE = 56
_TAIL = _END.size + (1 << 16)
_INDEX_HEADER_END = INDEX.encode() + struct.pack("<H", ALIGNMENT_FIELD)  # once in each archive
_BYTES_SEARCHED_AT_ONCE = 1 << 20


class Directory(NamedTuple):
    members: dict[str, zipfile.ZipInfo]
    start: int  # of the archive in its file
    end: int


def find_directory(storage: Storage) -> Directory:
    """Of the archive that starts where the file stands; failing that, of the file's only one."""
    position = storage.position
    last = _read_directory(storage, storage.size)
    if last and last.start == position:
        # Other data may follow it, as far as ZIP readers look back from the end.
        return last._replace(end=_find_end(storage, position, storage.size - _TAIL) or last.end)
    opening = _Head(storage, storage.size, position).read(len(MEMBER_SIGNATURE))
    if opening == MEMBER_SIGNATURE:
        end = _find_end(storage, position, position)
        if end and (first := _read_directory(storage, end)) and first.start == position:
            return first
        fault = "The archive is truncated or damaged: its directory cannot be read."
    elif last:
        if next(_occurrences(storage, _INDEX_HEADER_END, 0, last.start), None) is None:
            return last
        fault = (
            f"The file holds several archives, and none starts at byte {position:,}, where it "
            "stands. Open it, and seek to the start of one."
        )
    elif opening == _ARRAY_SIGNATURE:
        fault = "The data is one skquant array, not an archive. Open it with skquant.load."
    elif MEMBER_SIGNATURE.startswith(opening):
        fault = "The archive is truncated: the file ends before it has begun."
    else:
        fault = "The data is not a skquant archive: it is not a ZIP file."
    raise ValueError(fault)


def _read_directory(storage: Storage, end: int) -> Directory | None:
    """Of the last ZIP file before ``end``."""
    try:
        with zipfile.ZipFile(_Head(storage, end)) as archive:
            infos = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, struct.error):
        return None
    start = min((info.header_offset for info in infos), default=storage.position)
    if not 0 <= start <= end:
        return None
    return Directory({info.filename: info for info in infos}, start, end)


def _find_end(storage: Storage, start: int, search_from: int) -> int | None:
    """Values may look like an end record. A real one also gives its own distance from ``start``."""
    search_from = max(search_from, start + _LOCATOR.size)
    for at in _occurrences(storage, _END_SIGNATURE, search_from, storage.size):
        if at + _END.size > storage.size:
            break
        records = storage.read(at - _LOCATOR.size, _LOCATOR.size + _END.size).tobytes()
        signature, zip64_offset = _LOCATOR.unpack_from(records)
        size, offset, comment_size = _END.unpack_from(records, _LOCATOR.size)
        is_zip64 = signature == _LOCATOR_SIGNATURE
        distance = zip64_offset + _ZIP64_END_SIZE + _LOCATOR.size if is_zip64 else offset + size
        if start + distance == at:
            return min(at + _END.size + comment_size, storage.size)
    return None


def _occurrences(storage: Storage, pattern: bytes, start: int, stop: int) -> Iterator[int]:
    for first in range(start, stop, _BYTES_SEARCHED_AT_ONCE):
        size = min(_BYTES_SEARCHED_AT_ONCE + len(pattern) - 1, stop - first)
        piece, at = storage.read(first, size).tobytes(), -1
        while (at := piece.find(pattern, at + 1)) >= 0:
            yield first + at


class _Head(io.RawIOBase):
    """The bytes before ``end``, as a file of their own."""

    def __init__(self, storage: Storage, end: int, position: int = 0) -> None:
        self._storage, self._end, self._position = storage, end, position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._end)[whence]
        self._position = max(position, 0)  # as in io.BytesIO
        return self._position

    def read(self, size: int = -1) -> bytes:
        left = self._end - self._position
        size = left if size < 0 else min(size, left)
        if size <= 0:
            return b""
        self._position += size
        return self._storage.read(self._position - size, size).tobytes()
