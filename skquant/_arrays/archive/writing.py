"""`save_arrays`."""

import hashlib
import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from skquant._arrays.archive.directory import ALIGNMENT_FIELD
from skquant._arrays.archive.index import INDEX, PLAIN, QUANTIZED, Index, pack_index
from skquant._arrays.archive.narrow import is_narrow, narrow_again
from skquant._arrays.archive.plain import as_plain, write_plain
from skquant._arrays.archive.reading import Archive
from skquant._arrays.container.files import File, Sink, is_replaced, open_to_write
from skquant._arrays.quantized_array import QuantizedArray, original_dtype, stored_bytes
from skquant._plumbing.inputs.tensors import type_name

_ALIGNMENT = 64  # of each member's bytes in the file, as .npy aligns its values
_PADDING = struct.Struct("<HHH")  # an extra field: its kind and size, and the alignment
_LARGE = 1 << 30  # bytes from which a member takes 64-bit sizes, well before it must
_UNIX = 3
_EXPECTED = "arrays must be a mapping from names to arrays, or an iterable of (name, array)"


class _Entry(NamedTuple):
    name: str
    suffix: str
    write: Callable[[Any], object]
    original_dtype: str | None  # if it is not the type that reading returns


def save_arrays(
    file: File,
    arrays: Mapping[str, Any] | Iterable[tuple[str, Any]],
    *,
    metadata: Mapping[str, str] | None = None,
) -> None:
    """Store quantized and plain arrays in one file, under their names.

    Parameters
    ----------
    file : str, path-like or binary file object
        A path is replaced atomically: a failure leaves the old file whole. A file object,
        which may be a pipe, is written from where it stands and left open. A path that names
        a descriptor, such as ``/dev/stdout``, is appended to.
    arrays : mapping, or iterable of (name, array)
        From any strings to `QuantizedArray` objects, and to arrays or CPU tensors. Those are
        kept exactly. bfloat16 and the 8-bit floats are stored at their own width, and come
        back as float32. Equal entries, such as tied weights, are stored once. An iterable is
        read one entry at a time, so a generator need not hold them all.
    metadata : mapping from str to str, optional
        Text to keep with the arrays. If ``arrays`` is an open archive, its metadata by default.

    Raises
    ------
    TypeError
        If a name or the metadata is no text, or an entry is no array. Nothing is ever pickled.
    ValueError
        If a name occurs twice.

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
    if metadata is None:
        metadata = arrays.metadata if isinstance(arrays, Archive) else {}
    texts, entries = _checked_metadata(metadata), _entries(_pairs(arrays), _known_dtypes(arrays))
    # What reaches an open file cannot be taken back, so there a mapping is checked first.
    if hasattr(arrays, "items") and not is_replaced(file):
        entries = iter(list(entries))
    with open_to_write(file) as sink:
        _write_archive(sink, entries, texts)


def _checked_metadata(metadata: Any) -> dict[str, str]:
    if not isinstance(metadata, Mapping):
        raise TypeError(f"metadata must map text to text, got {type(metadata).__name__}.")
    for key, value in metadata.items():
        if not (isinstance(key, str) and isinstance(value, str)):
            raise TypeError(
                f"metadata must map text to text, got {type(value).__name__} under {key!r}. "
                "Convert it with str or json.dumps."
            )
    return dict(metadata)


def _pairs(arrays: Any) -> Iterator[Any]:
    if hasattr(arrays, "items"):
        return iter(arrays.items())
    is_array = hasattr(arrays, "shape") or isinstance(arrays, str | bytes)
    if is_array or not isinstance(arrays, Iterable):
        raise TypeError(f"{_EXPECTED}, got {type(arrays).__name__}.")
    return iter(arrays)


def _known_dtypes(arrays: Any) -> dict[str, str]:
    """An archive that is saved again keeps its entries' types, which their values do not show."""
    return arrays.original_dtypes if isinstance(arrays, Archive) else {}


def _entries(pairs: Iterator[Any], known_dtypes: dict[str, str]) -> Iterator[_Entry]:
    names: set[str] = set()
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise TypeError(f"{_EXPECTED}, but it holds a {type(pair).__name__}.")
        if not isinstance(name := pair[0], str):
            raise TypeError(f"Names must be strings, got {name!r}. {_EXPECTED}.")
        if name in names:
            raise ValueError(f"The name {name!r} occurs twice, and one array would be lost.")
        names.add(name)
        yield _entry(name, pair[1], known_dtypes.get(name))
        del pair  # so that it is not held while a generator makes the next


def _entry(name: str, value: Any, known_dtype: str | None) -> _Entry:
    if isinstance(value, QuantizedArray):
        try:
            data = stored_bytes(value)
        except ValueError as error:
            raise ValueError(f"Entry {name!r}: {error}") from None
        original = _if_other(original_dtype(value), value.dtype)
        return _Entry(name, QUANTIZED, lambda file: Sink(file).write(data.data), original)
    array = as_plain(value, name)
    if known_dtype and is_narrow(known_dtype):
        array = narrow_again(array, known_dtype)
    original = known_dtype or _if_other(type_name(value), array.dtype)
    return _Entry(name, PLAIN, lambda file: write_plain(file, array), original)


def _if_other(original: str | None, stored: np.dtype) -> str | None:
    """A record has no type's name to give, even if its fields were widened."""
    return original if original != stored.name and stored.names is None else None


def _write_archive(sink: Any, entries: Iterable[_Entry], metadata: dict[str, str]) -> None:
    contents, by_hash = Index({}, {}, metadata), dict[bytes, str]()
    # No `with`, here or in `_add`: it would finish a broken archive, and the errors of doing so
    # would hide the first one, which may be the user's Ctrl-C.
    try:
        archive = _ZipFile(sink, "w")
        for entry in entries:
            entry.write(survey := _Survey())
            if (digest := survey.hash.digest()) not in by_hash:
                by_hash[digest] = f"{len(by_hash)}{entry.suffix}"
                _add(archive, by_hash[digest], entry.write, survey.size, sink.tell())
            contents.members[entry.name] = by_hash[digest]
            if entry.original_dtype:
                contents.original_dtypes[entry.name] = entry.original_dtype
            del entry
        index = pack_index(contents)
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
