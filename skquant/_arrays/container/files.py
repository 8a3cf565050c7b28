"""Reading the format's files."""

import mmap
import os
from pathlib import Path

import numpy as np

from skquant._arrays.container.atomic import FilePath
from skquant._arrays.container.header import LONGEST_HEADER, read_header
from skquant._arrays.container.pages import Pages


def read_pages(path: FilePath, mapped: bool) -> Pages:
    with Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        header = read_header(file.read(LONGEST_HEADER), size)
        file.seek(0)
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if mapped else file.read(size)
    if len(data) != size:
        raise ValueError("The data is truncated: the file changed while it was being read.")
    return Pages.over(header, np.frombuffer(data, np.uint8), verify_on_read=mapped)
