"""Reading and writing the format's files."""

import mmap
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from skquant._arrays.container.header import LONGEST_HEADER, read_header
from skquant._arrays.container.pages import Pages

FilePath = str | os.PathLike[str]


def read_pages(path: FilePath, mapped: bool) -> Pages:
    with Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        header = read_header(file.read(LONGEST_HEADER), size)
        file.seek(0)
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if mapped else file.read(size)
    if len(data) != size:
        raise ValueError("The data is truncated: the file changed while it was being read.")
    return Pages.over(header, np.frombuffer(data, np.uint8), verify_on_read=mapped)


def write_atomically(path: FilePath, buffers: Iterable[bytes | memoryview]) -> None:
    target = Path(path).resolve()  # so that a link keeps pointing at the new contents
    if os.fsdecode(path).endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
        raise OSError(f"Cannot save to {os.fspath(path)!r}: it is not a regular file.")
    temporary = target.with_name(f".skquant-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            file.writelines(buffers)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        error.filename = os.fspath(path)  # the temporary name means nothing to the user
        raise
    finally:
        temporary.unlink(missing_ok=True)
