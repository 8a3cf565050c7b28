"""Paths and binary file objects: telling them apart, and reading, mapping and writing them."""

import io
import mmap
import os
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any, TypeGuard

import numpy as np

from skquant._arrays.container.atomic import FilePath, open_atomically
from skquant._arrays.container.descriptors import find_descriptor, open_at_end
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans

File = FilePath | IO[bytes]

_BYTES_AT_ONCE = 1 << 20


def is_path(file: object) -> TypeGuard[FilePath]:
    """Some open files, such as fsspec's, are path-like too."""
    return isinstance(file, str | os.PathLike) and not isinstance(file, io.IOBase)


def open_to_read(file: File) -> Any:
    """A context manager that closes only what it opened."""
    return Path(file).open("rb") if is_path(file) else nullcontext(_checked(file, "read"))


def is_replaced(file: File) -> bool:
    """Whether a write that fails leaves nothing behind."""
    return is_path(file) and not find_descriptor(file)


@contextmanager
def open_to_write(file: File) -> Iterator["Sink"]:
    """A path is replaced atomically, or appended to if it names a descriptor.

    A file object is written from where it stands.
    """
    opened: AbstractContextManager[Any] = nullcontext(file)
    if is_path(file):
        descriptor = find_descriptor(file)
        opened = open_at_end(descriptor) if descriptor else open_atomically(file)
    with opened as stream:
        yield Sink(_checked(stream, "write"))
        if hasattr(stream, "flush"):
            stream.flush()


def _checked(file: Any, method: str) -> Any:
    if not hasattr(file, method):
        is_data = isinstance(file, bytes | bytearray | memoryview) and method == "read"
        advice = " Wrap data that is in memory in io.BytesIO." if is_data else ""
        raise TypeError(
            f"file must be a path or an open binary file, got {type(file).__name__}.{advice}"
        )
    if isinstance(getattr(file, "file", file), io.TextIOBase):  # tempfile wraps its files
        raise TypeError(f"The file is open in text mode. Open it with mode '{method[0]}b'.")
    if isinstance(file, io.BufferedWriter if method == "read" else io.BufferedReader):
        raise io.UnsupportedOperation(f"To {method} the file, open it with mode '{method[0]}b'.")
    return file


class Sink:
    """Writes all that it is given, and cannot seek, so every kind of file gets the same bytes."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._position = stream, 0

    def write(self, data: bytes | memoryview) -> int:
        view = memoryview(data)
        for span in spans(len(view) if self._stream is not None else 0, _BYTES_AT_ONCE):
            piece = bytes(view[span])
            while piece:
                n_taken = self._stream.write(piece)
                if n_taken == 0 or (n_taken is None and isinstance(self._stream, io.RawIOBase)):
                    raise BlockingIOError("The file takes no more bytes. Is it non-blocking?")
                piece = b"" if n_taken is None else piece[n_taken:]
        self._position += len(view)
        return len(view)

    def disconnect(self) -> None:
        """Drop whatever is written from now on."""
        self._stream = None

    def tell(self) -> int:
        return self._position

    def flush(self) -> None:
        """`open_to_write` flushes once, at the end."""


def is_regular(stream: Any) -> bool:
    """Whether the stream's bytes are those of a file on disk. A gzip stream's are not."""
    raw = getattr(stream, "raw", stream)
    return isinstance(raw, io.FileIO) and stat.S_ISREG(os.fstat(raw.fileno()).st_mode)


def read_onto(data: bytearray, stream: Any, size: float) -> None:
    """Extend ``data`` to ``size`` bytes, or as far as the stream goes.

    It grows as bytes arrive, so a damaged size allocates nothing.
    """
    while len(data) < size:
        try:
            piece = stream.read(int(min(size - len(data), _BYTES_AT_ONCE)))
        except EOFError:  # a compressed stream that was cut short
            return
        if piece is None:
            raise BlockingIOError("The file has no bytes ready. Is it non-blocking?")
        if not piece:
            return
        data += piece


class MappedFile:
    """A whole file. It is unmapped when nothing refers to it or its bytes, and never sooner."""

    def __init__(self, stream: Any) -> None:
        if not is_regular(stream):
            raise ValueError(
                "mmap=True needs a file on disk, not a pipe or a compressed, remote or in-memory "
                "stream. Load it without mmap."
            )
        self._status, name = os.fstat(stream.fileno()), stream.name
        self._path = os.path.realpath(os.fsdecode(name)) if not isinstance(name, int) else None
        if not self._status.st_size:
            raise ValueError("The data is truncated: the file is empty.")
        self._map = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        self.data: Array = np.frombuffer(self._map, np.uint8)

    @property
    def inode(self) -> int:
        return self._status.st_ino

    def current_path(self) -> str | None:
        """None if the file has been replaced, moved or deleted, or never had a name."""
        try:
            is_there = self._path and os.path.samestat(Path(self._path).stat(), self._status)
        except OSError:
            return None
        return self._path if is_there else None

    def check_length(self) -> None:
        """Reading a mapping past the end of its file would kill the process."""
        if self._map.size() < len(self.data):
            raise ValueError("The data is truncated: its file was cut short after it was mapped.")
