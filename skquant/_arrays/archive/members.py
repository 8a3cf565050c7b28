"""The members of a ZIP file without compression, read or mapped one at a time."""

import io
import math
import os
import struct
import threading
import weakref
import zipfile
import zlib
from contextlib import ExitStack
from typing import Any

import numpy as np

from skquant._arrays.container.files import File, MappedFile, is_regular, open_to_read, read_onto
from skquant._kernels.types import Array

_LOCAL_HEADER = struct.Struct("<4s22xHH")  # a signature, and the sizes of the name and the extras
_MEMBER_SIGNATURE, _ARRAY_SIGNATURE = b"PK\3\4", b"\x89SKQ"
_ENCRYPTED = 1
# Their files claim that they can seek, and do so by starting over, if at all.
_DECOMPRESSORS = ("gzip", "bz2", "lzma", "compression")
_BYTES_AT_ONCE = 1 << 24


class Members:
    """Keeps the file open, so that they can be read even if its path is replaced."""

    def __init__(self, file: File, mapped: bool) -> None:
        with ExitStack() as stack:
            stream = stack.enter_context(open_to_read(file))
            self.mapped = MappedFile(stream) if mapped else None
            self._stream, self._lock = _with_seeking(stream), threading.Lock()
            self._is_on_disk = is_regular(self._stream) and hasattr(os, "preadv")
            self._infos = _read_directory(self._stream)
            self._size = self._stream.seek(0, os.SEEK_END)
            self._verified: set[str] = set()
            if not mapped:
                weakref.finalize(self, stack.pop_all().close)

    def __contains__(self, member: str) -> bool:
        return member in self._infos

    def locate(self, member: str) -> tuple[int, int]:
        """Where the member's bytes start, and how many they are."""
        info, name = self._infos[member], member.encode()
        if info.compress_type != zipfile.ZIP_STORED or info.flag_bits & _ENCRYPTED:
            how = "encrypted" if info.flag_bits & _ENCRYPTED else "compressed"
            raise ValueError(
                f"The archive's member {member!r} is {how}: another tool has repacked it, or it "
                "is damaged. Repack it without compression, as with zip -0."
            )
        head = self._read(info.header_offset, _LOCAL_HEADER.size + len(name)).tobytes()
        signature, name_size, extra_size = _LOCAL_HEADER.unpack_from(head)
        if signature != _MEMBER_SIGNATURE or name_size != len(name) or not head.endswith(name):
            raise ValueError(f"The archive is damaged: member {member!r} is not in its place.")
        return info.header_offset + len(head) + extra_size, info.file_size

    def read(self, member: str, verify: bool = True) -> Array:
        """A read-only view if the file is mapped, and otherwise a copy of the caller's own."""
        data = self._read(*self.locate(member))
        if verify and member not in self._verified:
            if zlib.crc32(data.data) != self._infos[member].CRC:
                raise ValueError(f"The archive is damaged: member {member!r} fails its checksum.")
            if self.mapped:
                self._verified.add(member)
        return data

    def _read(self, start: int, size: int) -> Array:
        if not 0 <= start <= self._size - size:
            raise ValueError("The archive is truncated or damaged: a member lies outside it.")
        if self.mapped:
            self.mapped.check_length()
            return self.mapped.data[start : start + size]
        if getattr(self._stream, "closed", False):
            raise ValueError(
                "The archive's file is closed, and entries are read on use. Keep it open, or "
                "read them all first, with dict(load_arrays(file))."
            )
        data, done = np.empty(size, np.uint8), 0
        while done < size:
            if not (n_read := self._read_into(data[done : done + _BYTES_AT_ONCE], start + done)):
                raise ValueError("The archive is truncated: it was cut short after it was opened.")
            done += n_read
        return data

    def _read_into(self, out: Array, start: int) -> int:
        if self._is_on_disk:  # no seeking, since forked processes share a file's position
            return os.preadv(self._stream.fileno(), [out.data], start)
        with self._lock:
            self._stream.seek(start)
            piece = self._stream.read(len(out))
        out[: len(piece)] = np.frombuffer(piece, np.uint8)
        return len(piece)


def _with_seeking(stream: Any) -> Any:
    """A ZIP file's directory is at its end, so a pipe is read into memory."""
    is_decompressed = type(stream).__module__.partition(".")[0] in _DECOMPRESSORS
    if not is_decompressed and hasattr(stream, "seekable") and stream.seekable():
        return stream
    read_onto(data := bytearray(), stream, math.inf)
    return io.BytesIO(data)


def _read_directory(stream: Any) -> dict[str, zipfile.ZipInfo]:
    start = stream.tell()
    try:
        with zipfile.ZipFile(stream) as archive:
            return {info.filename: info for info in archive.infolist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError) as error:
        stream.seek(start)
        opening = stream.read(len(_MEMBER_SIGNATURE))
        if opening == _ARRAY_SIGNATURE:
            fault = "The data is one skquant array, not an archive. Open it with skquant.load."
        elif _MEMBER_SIGNATURE.startswith(opening):
            fault = "The archive is truncated or damaged: its directory cannot be read."
        else:
            fault = "The data is not a skquant archive: it is not a ZIP file."
        raise ValueError(fault) from error
