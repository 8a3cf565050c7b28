"""Reads and writes .npy and .npz files. Nothing is ever unpickled."""

import io
import math
import shutil
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from skquant._command.errors import CommandError, concerning
from skquant._command.files.contents import ONLY_ARRAY, Contents, Entry
from skquant._command.files.mapping import map_file
from skquant._command.narrow import is_narrow
from skquant._command.pieces import write_values
from skquant._command.terminal import Progress, tell

_MOST_BYTES_IN_MEMORY = 1 << 26  # A larger member of a .npz file goes through a temporary file.
_LONGEST_HEADER = 1 << 20


class _Header(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype
    size: int

    def view(self, data: Any) -> np.ndarray:
        """``data`` is the whole file."""
        order: Any = "F" if self.is_fortran else "C"
        return np.ndarray(self.shape, self.dtype, data, self.size, order=order)


def read_npy(path: Path) -> Contents:
    with path.open("rb") as file:
        header, data = _read_header(file, path.stat().st_size), map_file(file)
    read = partial(header.view, data)
    entry = Entry(ONLY_ARRAY, header.shape, header.dtype, len(data) - header.size, read)
    return Contents(path, "npy", [entry], {})


@contextmanager
def open_npz(path: Path, scratch: Path | None) -> Iterator[Contents]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        entries = []
        for member in members:
            with _opened(archive, member) as file:
                header = _read_header(file, member.file_size)
            name = member.filename.removesuffix(".npy")
            read = partial(_read_member, archive, member, header, scratch)
            entries.append(Entry(name, header.shape, header.dtype, member.compress_size, read))
        for name, count in Counter(entry.name for entry in entries).items():
            if count > 1:
                raise ValueError(f"The name '{name}' occurs twice, and one array would be lost.")
        yield Contents(path, "npz", entries, {})


@contextmanager
def _opened(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    try:
        with archive.open(member) as file:
            yield file
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(f"The archive is truncated or damaged ({error}).") from error


def _read_member(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, header: _Header, scratch: Path | None
) -> np.ndarray:
    with _opened(archive, member) as file:
        if member.file_size <= _MOST_BYTES_IN_MEMORY:
            return header.view(file.read())
        with tempfile.TemporaryFile(dir=scratch) as copy:
            shutil.copyfileobj(file, copy)
            copy.flush()
            return header.view(map_file(copy))


def _read_header(file: IO[bytes], file_size: int) -> _Header:
    try:
        version = npy.read_magic(file)
        size = int.from_bytes(file.read(2 if version == (1, 0) else 4), "little")
        text = file.read(min(size, _LONGEST_HEADER))
        if version == (3, 0):  # NumPy has no public reader for it. It is version 2 in UTF-8.
            text = text.decode().encode("ascii", "backslashreplace")
        as_version_2 = io.BytesIO(len(text).to_bytes(4, "little") + text)
        fields = npy.read_array_header_2_0(as_version_2, _LONGEST_HEADER)
    except (OSError, zipfile.BadZipFile, zlib.error):
        raise
    except Exception as error:  # Python's own parser reads the header, and raises many kinds.
        raise ValueError(
            "The data is truncated or damaged: a .npy header is unreadable."
        ) from error
    header = _Header(*fields, file.tell())
    if header.dtype.hasobject:
        raise ValueError("It holds Python objects, and nothing is ever unpickled.")
    end = header.size + math.prod(header.shape) * header.dtype.itemsize
    if min(header.shape, default=0) < 0 or end > file_size:
        raise ValueError("The data is truncated or damaged: it is shorter than its header says.")
    if end < file_size:
        raise ValueError("The data is damaged, or several arrays were saved one after another.")
    return header


def write_npy(contents: Contents, output: Path, progress: Progress) -> None:
    with output.open("wb") as file:
        _write_array(file, contents, contents.entries[0], progress)


def write_npz(contents: Contents, output: Path, progress: Progress) -> None:
    for entry in contents.entries:
        if is_narrow(entry.dtype):
            raise CommandError(
                f"{contents.subject(entry)}: A .npz file cannot hold {entry.type_name}. Write a "
                ".safetensors file."
            )
    with zipfile.ZipFile(output, "w") as archive:
        for entry in contents.entries:
            # Tiles are not decoded in the order of the values, and a member cannot seek.
            with tempfile.SpooledTemporaryFile(
                _MOST_BYTES_IN_MEMORY, dir=str(output.parent)
            ) as copy:
                _write_array(copy, contents, entry, progress)
                copy.seek(0)
                member = zipfile.ZipInfo(f"{entry.name}.npy")
                with archive.open(member, "w", force_zip64=True) as file:
                    shutil.copyfileobj(copy, file)
    if contents.metadata:
        tell("warning: a .npz file has no place for the archive's metadata, so it was left out.")


def _write_array(file: Any, contents: Contents, entry: Entry, progress: Progress) -> None:
    progress.name = entry.name
    with concerning(contents.subject(entry)):
        values = entry.read()
    if isinstance(values, np.ndarray):
        npy.write_array(file, values, allow_pickle=False)
        progress.advance(entry.size)
        return
    description = npy.dtype_to_descr(entry.dtype)
    fields = {"descr": description, "fortran_order": False, "shape": entry.shape}
    npy.write_array_header_1_0(file, fields)
    write_values(file, values, entry.dtype, progress.advance)
