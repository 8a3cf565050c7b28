"""What a dataset with skquant's filter records. docs/hdf5.md describes the filter's part."""

import struct
from collections.abc import Iterator
from contextlib import suppress

import h5py

import skquant
from skquant._command.hdf5.conventions import text_of
from skquant._command.mode import Mode, mode_text
from skquant._command.pieces import chunk_boxes
from skquant.hdf5 import Quantize

TOLERANCE_ATTRIBUTE = "skquant_tolerance"
_THEN = "; then "


def has_filter(dataset: h5py.Dataset) -> bool:
    return dataset.id.get_create_plist().get_filter_by_id(Quantize.filter_id) is not None


def tolerance_text(dataset: h5py.Dataset, mode: Mode) -> str:
    """The errors of an earlier compression are still in the values, so its record stays."""
    return _THEN.join(filter(None, [text_of(dataset.attrs, TOLERANCE_ATTRIBUTE), mode_text(mode)]))


def stored_mode(dataset: h5py.Dataset, is_packed: bool) -> Mode | None:
    if not has_filter(dataset):
        return None
    if is_packed:  # The filter knows nothing of physical units.
        words = text_of(dataset.attrs, TOLERANCE_ATTRIBUTE).split(_THEN)[-1].split(" ")
        with suppress(ValueError):
            return {name: float(value) for name, value in (word.split("=") for word in words)}
    settings = dataset.id.get_create_plist().get_filter_by_id(Quantize.filter_id)[1]
    _, kind, number, atol = struct.unpack("<IIdd", struct.pack("<6I", *settings[:6]))
    name = ("bits", "max_error", "rtol")[kind & 0xFF]
    return {name: int(number) if name == "bits" else number} | ({"atol": atol} if atol else {})


def stored_chunks(dataset: h5py.Dataset) -> Iterator[tuple[tuple[int, ...], int, bytes]]:
    """Give each written chunk's corner, its mask of skipped filters, and its bytes."""
    for box in chunk_boxes(dataset.shape, dataset.chunks):
        corner = tuple(span.start for span in box)
        if dataset.id.get_chunk_info_by_coord(corner).byte_offset is not None:
            skipped, data = dataset.id.read_direct_chunk(corner)
            yield corner, skipped, data


def verify_chunks(dataset: h5py.Dataset) -> None:
    """HDF5 would not say why a read failed, and the filter would print a line of its own."""
    if has_filter(dataset) and dataset.id.get_create_plist().get_nfilters() == 1:
        for _, _, data in stored_chunks(dataset):
            skquant.QuantizedArray.frombytes(data)
