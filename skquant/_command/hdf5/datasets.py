"""Creates a dataset like another but for its storage, and moves values without converting them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5d, h5p, h5s, h5t, h5z

from skquant._command.pieces import Box, chunk_boxes, chunk_shape

# A chunk of this size fits the cache that HDF5 gives a reader by default.
_CHUNK_BYTES = 1 << 20
_FEWEST_BYTES_DEFLATED = 1 << 14  # The index of a dataset's chunks takes 2 to 3 kB.
_GUESSED_ITEM_SIZE = 1024  # for text and rows of variable length
_GZIP = (h5z.FILTER_SHUFFLE, ()), (h5z.FILTER_DEFLATE, (4,))  # at h5py's default level


class Storage(NamedTuple):
    chunk: tuple[int, ...] | None  # None for a contiguous dataset
    filters: tuple[tuple[int, tuple[int, ...]], ...] = ()  # each one's number and settings


def chunk_for(dataset: h5py.Dataset) -> tuple[int, ...]:
    """It holds whole chunks of ``dataset`` if those are compressed, so that each is read once."""
    is_filtered = dataset.id.get_create_plist().get_nfilters()
    item_size = _GUESSED_ITEM_SIZE if dataset.dtype.hasobject else max(dataset.dtype.itemsize, 4)
    unit = dataset.chunks if is_filtered else ()
    return chunk_shape(dataset.shape, _CHUNK_BYTES // item_size, unit)


def exact_storage(dataset: h5py.Dataset) -> Storage:
    """Any program can read it, without skquant's filter."""
    if dataset.shape and dataset.nbytes >= _FEWEST_BYTES_DEFLATED and not dataset.dtype.hasobject:
        return Storage(chunk_for(dataset), _GZIP)
    if dataset.shape == dataset.maxshape:
        return Storage(None)
    return Storage(dataset.chunks or chunk_for(dataset))


def create_like(old: h5py.Dataset, file: h5py.File, storage: Storage) -> h5py.Dataset:
    """The new dataset has no name yet, and no attributes."""
    settings = old.id.get_create_plist()
    if old.is_virtual or old.external:  # The copy holds the values itself.
        given, settings = settings, h5p.create(h5p.DATASET_CREATE)
        settings.set_attr_creation_order(given.get_attr_creation_order())
        if given.fill_value_defined() == h5d.FILL_VALUE_USER_DEFINED:
            settings.set_fill_value(np.array(old.fillvalue, old.dtype))
    if settings.get_nfilters():
        settings.remove_filter(h5z.FILTER_ALL)
    settings.set_obj_track_times(False)
    if storage.chunk:
        settings.set_chunk(storage.chunk)
    else:
        settings.set_layout(h5d.CONTIGUOUS)
    settings.set_alloc_time(h5d.ALLOC_TIME_INCR if storage.chunk else h5d.ALLOC_TIME_LATE)
    for number, options in storage.filters:
        settings.set_filter(number, h5z.FLAG_OPTIONAL, options)
    file_type = old.id.get_type().copy()
    return h5py.Dataset(h5d.create(file.id, None, file_type, old.id.get_space(), settings))


def pieces_of(dataset: h5py.Dataset) -> Iterator[Box]:
    if dataset.shape is None:
        return iter(())
    return chunk_boxes(dataset.shape, dataset.chunks or chunk_for(dataset))


def transfer(dataset: h5py.Dataset, box: Box, values: Any = None) -> Any:
    """Write ``values`` to a box, or without them read it.

    They stay in the file's own type, since a conversion would, for one, empty netCDF's characters.
    """
    shape, in_file = tuple(span.stop - span.start for span in box), dataset.id.get_space()
    if box:
        in_file.select_hyperslab(tuple(span.start for span in box), shape)
    in_memory = h5s.create_simple(shape) if box else h5s.create(h5s.SCALAR)
    if dataset.dtype.hasobject:
        dtype, memory_type = dataset.dtype, h5t.py_create(dataset.dtype)
    else:
        memory_type = dataset.id.get_type()
        dtype = np.dtype(f"V{memory_type.get_size()}")
    if values is None:
        dataset.id.read(in_memory, in_file, values := np.zeros(shape, dtype), memory_type)
    else:
        dataset.id.write(in_memory, in_file, values, memory_type)
    return values
