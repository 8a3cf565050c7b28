"""Copies the structure of an HDF5 file: groups, links, types, attributes and references.

netCDF-4 keeps its dimensions in attributes that hold references, and the order of its variables
in that of their creation. So a faithful copy of the one is a faithful copy of the other.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5g, h5o, h5p, h5r, h5s, h5t

from skquant._command.hdf5.datasets import create_like, exact_storage, pieces_of, transfer
from skquant._command.hdf5.source import address_of, holds_references

# It takes a dataset, and returns a copy that is not yet linked into the new file.
DatasetCopier = Callable[[h5py.Dataset, h5py.File], h5py.Dataset]


@contextmanager
def create_file_like(source: h5py.File, path: Path) -> Iterator[h5py.File]:
    is_ordered = bool(source["/"].id.get_create_plist().get_link_creation_order())
    file = h5py.File(
        path,
        "w",
        libver=("v108", "latest"),  # the oldest that holds attributes of any size
        track_order=is_ordered,
        userblock_size=source.userblock_size,
        rdcc_nbytes=0,  # A full disk then fails a write, and not a later clean-up.
    )
    try:
        yield file
        file.flush()
    except BaseException:
        with suppress(Exception):  # Its error would hide the first.
            _abandon(file)
        raise
    file.close()
    if source.userblock_size:  # MATLAB and others keep a header of their own there.
        with Path(source.filename).open("rb") as old, path.open("r+b") as new:
            new.write(old.read(source.userblock_size))


def _abandon(file: h5py.File) -> None:
    try:
        file.flush()
    except (OSError, RuntimeError):
        # HDF5 crashes if it closes what it cannot write, as on a full disk, so that goes nowhere.
        with Path(os.devnull).open("r+b") as nowhere:
            os.dup2(nowhere.fileno(), file.id.get_vfd_handle())
    file.close()


class FileCopy:
    def __init__(self, source: h5py.File, target: h5py.File, copy_dataset: DatasetCopier) -> None:
        self._source, self._target, self._copy_dataset = source, target, copy_dataset
        self._paths = {address_of(source["/"]): b"/"}  # of all that has been copied

    def run(self) -> None:
        self._copy_members(b"/")
        # Only now does everything exist that a reference may point to.
        for path in self._paths.values():
            old, new = self._source[path], self._target[path]
            for name in old.attrs:
                self._copy_attribute(h5a.open(old.id, _as_bytes(name)), new)
            if _is_dataset_of_references(old):
                for box in pieces_of(new):
                    transfer(new, box, self._redirected(transfer(old, box)))
                new.flush()

    def _copy_members(self, path: bytes) -> None:
        old, new = self._source[path], self._target[path]
        for name in map(_as_bytes, old):
            kind = old.id.links.get_info(name).type
            if kind == h5py.h5l.TYPE_SOFT:
                new.id.links.create_soft(name, old.id.links.get_val(name))
            elif kind == h5py.h5l.TYPE_EXTERNAL:
                new.id.links.create_external(name, *old.id.links.get_val(name))
            elif (address := address_of(old[name])) in self._paths:
                new.id.links.create_hard(name, self._target.id, self._paths[address])
            else:
                self._paths[address] = path.rstrip(b"/") + b"/" + name
                self._copy_object(old[name], new, name)

    def _copy_object(self, old: h5py.HLObject, parent: h5py.Group, name: bytes) -> None:
        if isinstance(old, h5py.Datatype):
            old.id.copy().commit(parent.id, name)
        elif isinstance(old, h5py.Group):
            given, settings = old.id.get_create_plist(), h5p.create(h5p.GROUP_CREATE)
            settings.set_link_creation_order(given.get_link_creation_order())
            settings.set_attr_creation_order(given.get_attr_creation_order())
            settings.set_obj_track_times(False)
            h5g.create(parent.id, name, gcpl=settings)
            self._copy_members(self._paths[address_of(old)])
        elif _is_dataset_of_references(old):
            h5o.link(create_like(old, self._target, exact_storage(old)).id, parent.id, name)
        else:
            new = self._copy_dataset(old, self._target)
            h5o.link(new.id, parent.id, name)
            new.flush()  # Otherwise a failed write would show in a finaliser, which cannot raise.

    def _copy_attribute(self, old: h5a.AttrID, owner: h5py.HLObject) -> None:
        file_type, space = old.get_type().copy(), old.get_space()
        new = h5a.create(owner.id, old.name, file_type, space)
        if space.get_simple_extent_type() == h5s.NULL or 0 in old.shape:
            return
        if old.dtype.hasobject:
            values, memory_type = np.zeros(old.shape, old.dtype), h5t.py_create(old.dtype)
        else:
            values, memory_type = np.zeros(old.shape, f"V{file_type.get_size()}"), file_type
        old.read(values, memory_type)
        new.write(self._redirected(values), memory_type)

    def _redirected(self, values: np.ndarray) -> np.ndarray:
        """Point the references among ``values`` at the new file, in place."""
        for field in values.dtype.names or ():
            self._redirected(values[field])
        if values.dtype.kind == "O":
            for index, item in np.ndenumerate(values):
                if isinstance(item, np.ndarray):
                    self._redirected(item)
                elif isinstance(item, h5py.Reference) and item:
                    values[index] = self._reference_like(item)
        return values

    def _reference_like(self, reference: h5py.Reference) -> Any:
        try:
            path = self._paths[address_of(self._source[reference])]
        except (KeyError, ValueError, OSError):  # What it pointed to was deleted.
            return type(reference)()
        if isinstance(reference, h5py.RegionReference):
            region = h5r.get_region(reference, self._source.id)
            return h5r.create(self._target.id, path, h5r.DATASET_REGION, region)
        return h5r.create(self._target.id, path, h5r.OBJECT)


def _is_dataset_of_references(item: h5py.HLObject) -> bool:
    return isinstance(item, h5py.Dataset) and holds_references(item.id.get_type())


def _as_bytes(name: str | bytes) -> bytes:
    return name if isinstance(name, bytes) else name.encode("utf-8", "surrogateescape")
