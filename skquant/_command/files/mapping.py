"""Maps a file into memory, without letting all of it become resident."""

import mmap
import threading
import time
import weakref
from typing import IO

import numpy as np

_FEWEST_BYTES_RELEASED = 1 << 26
_RELEASE_SECONDS = 0.01  # The fastest pass over an array reads some tens of MB in this time.


def map_file(file: IO[bytes]) -> np.ndarray:
    """Return the file's bytes, read-only. They stay valid after it is closed."""
    mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if len(mapped) >= _FEWEST_BYTES_RELEASED and hasattr(mmap, "MADV_DONTNEED"):
        threading.Thread(target=_keep_releasing, args=[weakref.ref(mapped)], daemon=True).start()
    return np.frombuffer(mapped, np.uint8)


def _keep_releasing(reference: weakref.ref[mmap.mmap]) -> None:
    """Pages that were read count as the process's memory, and a job scheduler may end it for them.

    Releasing one is safe at any time: the next read fetches it from the system's cache.
    """
    while (mapped := reference()) is not None:
        mapped.madvise(mmap.MADV_DONTNEED)
        del mapped
        time.sleep(_RELEASE_SECONDS)
