"""Opens a netCDF or HDF5 file, and lists its variables."""

import os
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from skquant._command.files.contents import Contents, Entry, is_number, reason_in_type
from skquant._command.files.mapping import map_file
from skquant._command.hdf5 import conventions, filtered
from skquant._command.hdf5.classic_format import parse_classic
from skquant._command.pieces import LazyArray

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_NOT_A_COORDINATE = "_nc4_non_coord_"  # before the name of a variable that is a dimension's too
# A shorter one is most often part of the grid, such as its weights. The index of its chunks would
# take more bytes than its values do.
_FEWEST_BYTES_IN_A_VECTOR = 2000


class Source:
    """``file`` has the structure. The values are in it too, unless ``mapped`` has them by name."""

    def __init__(
        self, path: Path, file: h5py.File, mapped: dict[str, np.ndarray] | None = None
    ) -> None:
        self.file, self._mapped = file, mapped
        self._paths: dict[str, str | bytes] = {}
        self._coordinates = set(conventions.coordinates_named_by("", file.attrs))
        file.visititems(self._note)
        kind = "hdf5" if mapped is None else "netcdf3"
        self.contents = Contents(path, kind, list(map(self._entry, mapped or self._paths)), {})

    def dataset(self, name: str) -> h5py.Dataset:
        return self.file[self._paths[name]]

    def stored_values(self, name: str) -> Any:
        """The numbers as the file has them: packed, and with their markers."""
        if self._mapped is not None:
            return self._mapped[name]
        filtered.verify_chunks(dataset := self.dataset(name))
        _require_filters(dataset)
        return LazyArray(dataset.shape, dataset.dtype, dataset.__getitem__, dataset.chunks)

    def encoding(self, name: str) -> conventions.Encoding | None:
        """None unless the variable is floating-point data, packed or not."""
        dataset = self.dataset(name)
        if not is_number(dataset.dtype) or dataset.dtype.kind == "b":
            return None
        defined = dataset.id.get_create_plist().fill_value_defined()
        fill = dataset.fillvalue if defined == h5py.h5d.FILL_VALUE_USER_DEFINED else None
        encoding = conventions.Encoding(dataset.dtype, dataset.attrs, fill)
        return encoding if encoding.is_packed or dataset.dtype.kind in "fc" else None

    def reason_to_keep(self, entry: Entry) -> str | None:
        dataset = self.dataset(entry.name)
        if entry.mode:
            return "compressed already"
        if entry.name in self._coordinates or conventions.is_coordinate(entry.name, dataset.attrs):
            return "coordinate"
        if "flag_values" in dataset.attrs or "flag_masks" in dataset.attrs:
            return "flags"
        is_real = self.encoding(entry.name) is not None
        if reason := reason_in_type(entry._replace(dtype=np.dtype(float)) if is_real else entry):
            return reason
        if dataset.id.get_type() != h5py.h5t.py_create(dataset.dtype):
            return "unusual type"  # NumPy reads it as another.
        if len(entry.shape) == 1 and dataset.nbytes < _FEWEST_BYTES_IN_A_VECTOR:
            return "short vector"
        return None if entry.n_bytes else "never written"

    def _note(self, path: str | bytes, item: h5py.HLObject) -> None:
        name = os.fsdecode(path).replace(_NOT_A_COORDINATE, "")
        is_dataset = isinstance(item, h5py.Dataset)
        group = posixpath.dirname(name) if is_dataset else name
        self._coordinates.update(conventions.coordinates_named_by(group, item.attrs))
        if (
            is_dataset
            and item.shape is not None
            and not holds_references(item.id.get_type())
            and not conventions.text_of(item.attrs, "NAME").startswith(_BARE_DIMENSION)
        ):
            self._paths[name] = path

    def _entry(self, name: str) -> Entry:
        dataset, encoding = self.dataset(name), self.encoding(name)
        is_elsewhere = self._mapped is not None or dataset.is_virtual or dataset.external
        n_bytes = dataset.nbytes if is_elsewhere else dataset.id.get_storage_size()
        mode = filtered.stored_mode(dataset, bool(encoding and encoding.is_packed))
        read = partial(self._physical_values, name)
        return Entry(name, dataset.shape, dataset.dtype, n_bytes, read, mode)

    def _physical_values(self, name: str) -> Any:
        stored = self.stored_values(name)
        if (encoding := self.encoding(name)) is None:
            return stored
        return LazyArray(
            stored.shape,
            encoding.physical(np.empty(0, stored.dtype)).dtype,
            lambda box: encoding.physical(np.asarray(stored[box])),
            getattr(stored, "stored_chunk", None),
        )


def address_of(item: h5py.HLObject) -> Any:
    """It is the same under each of the item's names."""
    return h5py.h5g.get_objinfo(item.id).objno


def holds_references(file_type: h5py.h5t.TypeID) -> bool:
    return bool(file_type.detect_class(h5py.h5t.REFERENCE))


@contextmanager
def open_source(path: Path, kind: str) -> Iterator[Source]:
    mapped = None
    if kind == "netcdf3":
        from skquant._command.hdf5.skeleton import build_skeleton

        with path.open("rb") as stream:
            classic = parse_classic(map_file(stream))
        file = build_skeleton(classic)
        mapped = {name: variable.values for name, variable in classic.variables.items()}
    else:
        try:
            file = h5py.File(path, rdcc_nbytes=0)  # Whole chunks are read, and each once.
        except BlockingIOError as error:
            raise ValueError("Another program has the file open for writing.") from error
        except OSError as error:
            raise ValueError(f"The HDF5 file is truncated or damaged. {error}") from error
    with file:
        yield Source(path, file, mapped)


def _require_filters(dataset: h5py.Dataset) -> None:
    settings = dataset.id.get_create_plist()
    for number, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            with suppress(ImportError):
                import hdf5plugin  # noqa: F401 (It registers Zstandard, Blosc and others.)
        if not h5py.h5z.filter_avail(number):
            raise ValueError(
                f"It is stored with HDF5's filter {number}, which is not installed. Most filters "
                "come with: pip install hdf5plugin"
            )
