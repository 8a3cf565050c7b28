"""Reading the format's files."""

import mmap
import os
from pathlib import Path

import numpy as np

from skquant._arrays.container.atomic import FilePath
from skquant._arrays.container.frame import open_frame
from skquant._kernels.types import Array

_LONGEST_HEADER = 0xFFFF


def read_file(path: FilePath, mapped: bool) -> Array:
    """The file's bytes, read-only."""
    with Path(path).open("rb") as file:
        # A large file of another kind is refused before it is read.
        open_frame(np.frombuffer(file.read(_LONGEST_HEADER), np.uint8))
        size = os.fstat(file.fileno()).st_size
        file.seek(0)
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if mapped else file.read(size)
    return np.frombuffer(data, np.uint8)
