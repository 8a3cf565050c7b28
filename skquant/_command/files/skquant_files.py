"""Reads .skq and .skqz files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import skquant
from skquant._command.files.contents import ONLY_ARRAY, Contents, Entry
from skquant._command.narrow import as_type, dtype_named, is_narrow


def read_skq(path: Path) -> Contents:
    array = skquant.load(path)
    entry = Entry(ONLY_ARRAY, array.shape, array.dtype, array.nbytes, lambda: array, array.params)
    return Contents(path, "skq", [entry], {})


@contextmanager
def open_skqz(path: Path) -> Iterator[Contents]:
    with skquant.load_arrays(path) as archive:
        type_names = archive.original_dtypes
        entries = [_entry(archive, name, type_names.get(name, "")) for name in archive]
        yield Contents(path, "skqz", entries, archive.metadata)


def _entry(archive: Mapping[str, Any], name: str, type_name: str) -> Entry:
    """This reads and verifies the array, and lets go of it until it is needed."""
    array = archive[name]
    dtype = dtype_named(type_name) if is_narrow(type_name) else array.dtype
    if isinstance(array, skquant.QuantizedArray):
        n_bytes, mode = array.nbytes, array.params
    else:
        n_bytes, mode = array.size * dtype.itemsize, None
    return Entry(name, array.shape, dtype, n_bytes, lambda: as_type(archive[name], dtype), mode)
