"""`save_arrays`."""

import hashlib
import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from skquant._arrays.archive.directory import ALIGNMENT_FIELD
from skquant._arrays.archive.index import INDEX, PLAIN, QUANTIZED, pack_index
from skquant._arrays.archive.plain import as_plain, write_plain
from skquant._arrays.container.files import File, Sink, is_replaced, open_to_write
from skquant._arrays.quantized_array import QuantizedArray, stored_bytes

_ALIGNMENT = 64  # of each member's bytes in the file, as .npy aligns its values
_PADDING = struct.Struct("<HHH")  # an extra field: its kind and size, and the alignment
_LARGE = 1 << 30  # bytes from which a member takes 64-bit sizes, well before it must
_UNIX = 3


class _Entry(NamedTuple):
    name: str
    suffix: str
    write: Callable[[Any], object]


def save_arrays(file: File, arrays: Mapping[str, Any]) -> None:
    """Store quantized and plain arrays in one file, under their names.

    Parameters
    ----------
    file : str, path-like or binary file object
        A path is replaced atomically: a failure leaves the old file whole. A file object,
        which may be a pipe, is written from where it stands and left open. A path that names
        a descriptor, such as ``/dev/stdout``, is appended to.
    arrays : mapping
        From any strings to `QuantizedArray` objects, and to arrays or CPU tensors. Those are
        kept exactly; bfloat16 and the 8-bit floats become float32, as fields too. Equal
        entries, such as tied weights, are stored once.

    Raises
    ------
    TypeError
        If a name is no string, or an entry is no array. Nothing is ever pickled.

    Examples
    --------
    >>> import numpy as np
    >>> import skquant
    >>> weights = np.random.default_rng(0).standard_normal((64, 128))
    >>> skquant.save_arrays("layer.skqz", {"w": skquant.quantize(weights), "b": np.arange(3)})
    >>> with skquant.load_arrays("layer.skqz") as layer:
    ...     layer["w"].shape, layer["b"]
    ((64, 128), array([0, 1, 2]))
    """
    if not hasattr(arrays, "items"):
        raise TypeError(
            f"arrays must be a mapping from names to arrays, got {type(arrays).__name__}."
        )
    # What reaches an open file cannot be taken back, so there all entries are checked first.
    entries = _entries(arrays) if is_replaced(file) else list(_entries(arrays))
    with open_to_write(file) as sink:
        _write_archive(sink, entries)


def _entries(arrays: Mapping[str, Any]) -> Iterator[_Entry]:
    for name, value in arrays.items():
        if not isinstance(name, str):
            raise TypeError(f"Names must be strings, got {name!r}.")
        yield _entry(name, value)


def _entry(name: str, value: Any) -> _Entry:
    if not isinstance(value, QuantizedArray):
        array = as_plain(value, name)
        return _Entry(name, PLAIN, lambda file: write_plain(file, array))
    try:
        data = stored_bytes(value)
    except ValueError as error:
        raise ValueError(f"Entry {name!r}: {error}") from None
    return _Entry(name, QUANTIZED, lambda file: Sink(file).write(data.data))


def _write_archive(sink: Any, entries: Iterable[_Entry]) -> None:
    by_name: dict[str, str] = {}
    by_contents: dict[bytes, str] = {}
    # No `with`, here or in `_add`: it would finish a broken archive, and the errors of doing so
    # would hide the first one, which may be the user's Ctrl-C.
    try:
        archive = _ZipFile(sink, "w")
        for name, suffix, write in entries:
            write(survey := _Survey())
            if (contents := survey.hash.digest()) not in by_contents:
                by_contents[contents] = f"{len(by_contents)}{suffix}"
                _add(archive, by_contents[contents], write, survey.size, sink.tell())
            by_name[name] = by_contents[contents]
        index = pack_index(by_name)
        _add(archive, INDEX, lambda file: file.write(index), len(index), sink.tell())
        archive.close()
    finally:
        sink.disconnect()  # a member that was left open closes itself when it is collected


def _add(
    archive: zipfile.ZipFile, member: str, write: Callable[[Any], object], size: int, position: int
) -> None:
    # Nothing of the time or the platform, so that the same arrays give the same bytes.
    info, is_large = zipfile.ZipInfo(member), size >= _LARGE
    info.create_system, info.external_attr = _UNIX, 0o100644 << 16
    info.CRC = info.compress_size = 0
    gap = -(position + len(info.FileHeader(is_large)) + _PADDING.size) % _ALIGNMENT
    info.extra = _PADDING.pack(ALIGNMENT_FIELD, 2 + gap, _ALIGNMENT) + bytes(gap)
    write(file := archive.open(info, "w", force_zip64=is_large))
    file.close()
    info.extra = b""  # the directory needs no padding


class _ZipFile(zipfile.ZipFile):
    def __del__(self) -> None:
        """An archive that was abandoned stays unfinished."""


class _Survey:
    """A file that keeps only the size and the hash of what is written to it."""

    def __init__(self) -> None:
        self.hash, self.size = hashlib.sha256(), 0

    def write(self, data: bytes) -> None:
        self.hash.update(data)
        self.size += len(data)
