"""An array's stored bytes, of any version: where they end, and how to find them again."""

import hashlib
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skquant._arrays.coder import Decoder, Verify, open_decoder
from skquant._arrays.container.envelope import ENVELOPE_SIZE, open_envelope
from skquant._arrays.container.files import (
    File,
    MappedFile,
    is_path,
    is_regular,
    open_to_read,
    read_onto,
)
from skquant._arrays.container.header import parse_header
from skquant._arrays.container.parts import overhead
from skquant._arrays.version1 import header as version1
from skquant._kernels.types import Array
from skquant._plumbing.caching import cached

_SIZE_FIELD = slice(10, 12)  # the header's own size
# Enough for the header and the first checksums, and few enough to compare on every read.
_WATCHED_BYTES = 4096


class Stored:
    """Bytes that will not change, their decoder, and the file if they are mapped."""

    def __init__(
        self, data: Array, verify: Verify, file: MappedFile | None = None, start: int = 0
    ) -> None:
        self.data, self.file, self._start = data, file, start
        self._opening = data[:_WATCHED_BYTES].tobytes() if file else b""
        if verify != "never":
            self.decoder = open_decoder(data, verify)

    @cached
    def decoder(self) -> Decoder:
        """Bytes that need no verifying are not even parsed until this is used."""
        return open_decoder(self.data, "never")

    def check_file(self) -> None:
        """A file that was rewritten in place passes its new checksums, under the old header."""
        if self.file:
            self.file.check_length()
            if self.data[:_WATCHED_BYTES].tobytes() != self._opening:
                raise ValueError("The file was overwritten after it was mapped. Load it again.")

    def file_identity(self) -> tuple[Any, ...]:
        return (self.file.current_path(), self.file.inode, self._start) if self.file else ()

    def fingerprint(self) -> str:
        """Of a mapped file, only the header and the checksums are read."""
        digest = hashlib.sha256()
        for span in _outline(self.data) if self.file else [slice(None)]:
            digest.update(self.data[span].data)
        return digest.hexdigest()

    def address(self) -> "Address | None":
        """None unless another process could map the same bytes."""
        if self.file and (path := self.file.current_path()):
            return Address(path, self._start, len(self.data), self.fingerprint())
        return None


class Address(NamedTuple):
    path: str
    start: int
    size: int
    fingerprint: str

    def open(self) -> Stored:
        try:
            with Path(self.path).open("rb") as stream:
                file = MappedFile(stream)
            stored = Stored(file.data[self.start :][: self.size], "on read", file, self.start)
            if stored.fingerprint() == self.fingerprint:
                return stored
        except FileNotFoundError as error:
            error.strerror = (
                "A mapped QuantizedArray reaches Dask's workers as a path, and this worker has no "
                "such file. Keep it where all can read it, or load it without mmap"
            )
            raise
        except ValueError:
            pass
        raise ValueError(
            f"{self.path!r} was replaced after its mapped QuantizedArray was sent to Dask's "
            "workers. Load it again."
        )


def read_stored(file: File, mapped: bool) -> Stored:
    """All of a path; or the next array in a file object, which is left at the array's end."""
    with open_to_read(file) as stream:
        if mapped:
            whole = MappedFile(stream)
            if is_path(file):
                _refuse_archive(whole.data[:4].tobytes())
                return Stored(whole.data, "on read", whole)
            start = stream.tell()
            size = _read_head(bytearray(), stream)
            stream.seek(start + size)
            return Stored(whole.data[start : start + size], "on read", whole, start)
        data = bytearray()
        size = _read_head(data, stream)  # a large file of another kind is refused unread
        if is_path(file) and is_regular(stream):
            file_size = stream.seek(0, os.SEEK_END)
            stream.seek(0)
            return Stored(np.frombuffer(stream.read(file_size), np.uint8), "now")
        read_onto(data, stream, size)
        return Stored(np.frombuffer(memoryview(data).toreadonly(), np.uint8), "now")


def _read_head(data: bytearray, stream: Any) -> int:
    """Read the header and any index onto ``data``. Returns the size of the whole array."""
    read_onto(data, stream, _SIZE_FIELD.stop)
    _refuse_archive(bytes(data))
    read_onto(data, stream, int.from_bytes(data[_SIZE_FIELD], "little"))
    version, body = open_envelope(np.frombuffer(bytes(data), np.uint8))
    if version == 1:
        return len(data) + sum(version1.parse_header(body).section_sizes())
    index_at, parts_at = len(data), overhead(*parse_header(body))
    read_onto(data, stream, parts_at)
    entries = np.frombuffer(data[index_at:], "<u4", (len(data) - index_at) // 4)
    return parts_at + int(entries[::2].sum(dtype=np.int64))


def _refuse_archive(opening: bytes) -> None:
    if opening.startswith(b"PK\3\4"):
        raise ValueError(
            "The data is not a skquant array but a ZIP file. Open an archive with load_arrays."
        )


def _outline(data: Array) -> list[slice]:
    """Where the header and the checksums are."""
    version, body = open_envelope(data)
    if version > 1:
        return [slice(overhead(*parse_header(body)))]
    records, checksums, *_ = version1.parse_header(body).section_sizes()
    end = ENVELOPE_SIZE + len(body)
    return [slice(end), slice(end + records, end + records + checksums)]
