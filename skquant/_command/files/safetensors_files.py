"""Reads and writes .safetensors files.

The library of that name checks a file. But it reads a tensor only whole, and writes only when all
are in memory, so the values are mapped and written here.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from skquant._command.errors import CommandError, concerning
from skquant._command.files.contents import Contents, Entry
from skquant._command.files.mapping import map_file
from skquant._command.narrow import dtype_named
from skquant._command.pieces import write_values
from skquant._command.terminal import Progress

_TYPE_NAMES = {
    "BOOL": "bool",
    **{f"I{bits}": f"int{bits}" for bits in (8, 16, 32, 64)},
    **{f"U{bits}": f"uint{bits}" for bits in (8, 16, 32, 64)},
    **{f"F{bits}": f"float{bits}" for bits in (16, 32, 64)},
    "C64": "complex64",
    "BF16": "bfloat16",
    "F8_E4M3": "float8_e4m3fn",
    "F8_E4M3FNUZ": "float8_e4m3fnuz",
    "F8_E5M2": "float8_e5m2",
    "F8_E5M2FNUZ": "float8_e5m2fnuz",
    "F8_E8M0": "float8_e8m0fnu",
}
_TYPE_CODES = {name: code for code, name in _TYPE_NAMES.items()}
_METADATA = "__metadata__"
_LENGTH_SIZE = 8  # The header's length takes this many bytes, and is a multiple of it.


def read_safetensors(path: Path) -> Contents:
    import safetensors

    try:
        safetensors.safe_open(path, "numpy")
    except safetensors.SafetensorError as error:
        raise ValueError(f"The safetensors file is truncated or damaged ({error}).") from error
    with path.open("rb") as file:
        header = json.loads(file.read(int.from_bytes(file.read(_LENGTH_SIZE), "little")))
        data = map_file(file)[file.tell() :]
    metadata = header.pop(_METADATA, None) or {}
    entries = [_entry(name, fields, data) for name, fields in header.items()]
    return Contents(path, "safetensors", entries, metadata)


def _entry(name: str, fields: dict[str, Any], data: np.ndarray) -> Entry:
    if fields["dtype"] not in _TYPE_NAMES:
        raise ValueError(f"'{name}' has the type {fields['dtype']}, which an archive cannot hold.")
    dtype, shape = dtype_named(_TYPE_NAMES[fields["dtype"]]), tuple(fields["shape"])
    start, stop = fields["data_offsets"]
    return Entry(name, shape, dtype, stop - start, lambda: np.ndarray(shape, dtype, data, start))


def write_safetensors(contents: Contents, output: Path, progress: Progress) -> None:
    # With the widest types first, every tensor is aligned.
    entries = sorted(contents.entries, key=lambda entry: -entry.dtype.itemsize)
    with output.open("wb") as file:
        file.write(_pack_header(contents, entries))
        for entry in entries:
            progress.name = entry.name
            with concerning(contents.subject(entry)):
                values = entry.read()
            write_values(file, values, dtype_named(entry.dtype.name), progress.advance)
            del values  # so that it is not held while the next is read


def _pack_header(contents: Contents, entries: list[Entry]) -> bytes:
    header: dict[str, Any] = {_METADATA: contents.metadata} if contents.metadata else {}
    end = 0
    for entry in entries:
        if entry.type_name not in _TYPE_CODES or entry.name == _METADATA:
            what = "that name" if entry.name == _METADATA else entry.type_name
            raise CommandError(
                f"{contents.subject(entry)}: A .safetensors file cannot hold {what}. Write a .npz "
                "file."
            )
        start, end = end, end + entry.size * entry.dtype.itemsize
        code = _TYPE_CODES[entry.type_name]
        header[entry.name] = {"dtype": code, "shape": entry.shape, "data_offsets": [start, end]}
    text = json.dumps(header, ensure_ascii=False, separators=(",", ":")).encode()
    text += b" " * (-len(text) % _LENGTH_SIZE)
    return len(text).to_bytes(_LENGTH_SIZE, "little") + text
