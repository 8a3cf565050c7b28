"""An archive's file, read at any position: on disk, mapped, or through a file object."""

import io
import math
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from skquant._arrays.container import atomic
from skquant._arrays.container.files import (
    File,
    MappedFile,
    is_path,
    is_regular,
    open_to_read,
    read_onto,
)
from skquant._kernels.types import Array

# Their files claim that they can seek, and do so by starting over, if at all.
_DECOMPRESSORS = ("gzip", "bz2", "lzma", "compression", "zipfile")
_BYTES_AT_ONCE = 1 << 24


class Storage:
    """Keeps a path's file open, so that it can be read even if the path is replaced.

    On Windows that would forbid replacing it, so there the path is opened for each read.
    """

    def __init__(self, file: File, mapped: bool) -> None:
        with ExitStack() as stack:
            stream = stack.enter_context(open_to_read(file))
            self.mapped = MappedFile(stream) if mapped else None
            self._stream = stream = _with_seeking(stream)
            self.position = stream.tell()  # where the caller's file stood
            stream.seek(0, os.SEEK_END)
            self.size = len(self.mapped.data) if self.mapped else stream.tell()
            stream.seek(self.position)
            self._is_on_disk = is_regular(stream)
            # One lock for each process, since a fork may copy a lock while it is held.
            self._locks: dict[int, threading.Lock] = {}
            self._path_to_reopen: Path | None = None
            if is_path(file) and self._is_on_disk and atomic.OPEN_FILES_ARE_LOCKED:
                self._path_to_reopen, self._identity = Path(file).resolve(), _identify(stream)
            elif not mapped:
                weakref.finalize(self, stack.pop_all().close)

    def leave_at(self, position: int) -> None:
        """Move the caller's file, which no later `read` does."""
        if not getattr(self._stream, "closed", False):
            self._stream.seek(position)

    def read(self, start: int, size: int) -> Array:
        """A read-only view if the file is mapped, and otherwise a new array."""
        if not 0 <= start <= self.size - size:
            raise ValueError("The archive is truncated or damaged: a member lies outside it.")
        if self.mapped:
            self.mapped.check_length()
            return self.mapped.data[start : start + size]
        data, done = np.empty(size, np.uint8), 0
        with self._opened() as stream:
            while done < size:
                n_read = self._read_into(data[done : done + _BYTES_AT_ONCE], stream, start + done)
                if not n_read:
                    raise ValueError(
                        "The archive is truncated: it was cut short after it was opened."
                    )
                done += n_read
        return data

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if self._path_to_reopen:
            with self._path_to_reopen.open("rb") as stream:
                if _identify(stream) != self._identity:
                    raise ValueError("The archive was replaced after it was opened. Load it again.")
                yield stream
        elif getattr(self._stream, "closed", False):
            raise ValueError(
                "The archive's file is closed, and entries are read on use. Keep it open, or "
                "read them all first, with dict(load_arrays(file))."
            )
        else:
            yield self._stream

    def _read_into(self, out: Array, stream: Any, start: int) -> int:
        if self._is_on_disk and hasattr(os, "preadv"):  # forked processes share a file's position
            return os.preadv(stream.fileno(), [out.data], start)
        with self._locks.setdefault(os.getpid(), threading.Lock()):
            position = stream.tell()
            stream.seek(start)
            piece = stream.read(len(out))
            stream.seek(position)
        out[: len(piece)] = np.frombuffer(piece, np.uint8)
        return len(piece)


def _identify(stream: Any) -> tuple[int, ...]:
    """A new file may get the number of a deleted one, so its size and time count too."""
    status = os.fstat(stream.fileno())
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _with_seeking(stream: Any) -> Any:
    """A ZIP file's directory is at its end, so a pipe is read into memory."""
    if _can_seek(stream):
        return stream
    read_onto(data := bytearray(), stream, math.inf)
    return io.BytesIO(data)


def _can_seek(stream: Any) -> bool:
    try:
        return type(stream).__module__.partition(".")[0] not in _DECOMPRESSORS and stream.seekable()
    except AttributeError:  # which a member of a streamed tar file raises from inside `seekable`
        return False
