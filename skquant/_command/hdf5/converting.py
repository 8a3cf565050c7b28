"""`compress` and `decompress` for netCDF and HDF5: a copy whose datasets are stored anew."""

from collections.abc import Callable, Sequence
from pathlib import Path

import h5py
import numpy as np

import skquant
from skquant._command.errors import CommandError, concerning
from skquant._command.files.contents import Entry
from skquant._command.hdf5 import filtered
from skquant._command.hdf5.chunks import write_quantized
from skquant._command.hdf5.copying import FileCopy, create_file_like
from skquant._command.hdf5.datasets import (
    Storage,
    chunk_for,
    create_like,
    exact_storage,
    pieces_of,
    transfer,
)
from skquant._command.hdf5.source import Source, address_of, open_source
from skquant._command.mode import LOSSLESS, Mode
from skquant._command.report import Row
from skquant._command.selection import narrowed
from skquant._command.terminal import Progress, tell
from skquant.hdf5 import Quantize

# The share of the progress line that measuring takes. It is quicker than quantizing.
_MEASURING = 0.25


def compress_variables(
    source: Source, output: Path, mode: Mode, patterns: Sequence[str]
) -> list[Row]:
    contents = source.contents
    with concerning(contents.path):
        reasons = {entry.name: source.reason_to_keep(entry) for entry in contents.entries}
    reasons = narrowed(reasons, patterns)
    if all(reasons.values()) and any(entry.mode for entry in contents.entries):
        raise CommandError(
            f"{contents.path} is compressed already. To code it anew, decompress it first."
        )

    def copy(entry: Entry, file: h5py.File) -> h5py.Dataset:
        if not reasons[entry.name]:
            return _quantized(source, entry.name, file, mode, progress.advance)
        if entry.mode:
            progress.advance(entry.size)
            return _with_the_same_chunks(source.dataset(entry.name), file)
        storage = exact_storage(source.dataset(entry.name))
        return _exact(source, entry, file, storage, progress.advance)

    lossy = [entry for entry in contents.entries if not reasons[entry.name]]
    with Progress(contents.size + _MEASURING * sum(entry.size for entry in lossy)) as progress:
        with create_file_like(source.file, output) as file:
            _copy_file(source, file, copy, progress)
            for old in (source.dataset(entry.name) for entry in lossy if mode != LOSSLESS):
                text = filtered.tolerance_text(old, mode).encode()
                file[old.name].attrs[filtered.TOLERANCE_ATTRIBUTE] = np.bytes_(text)
        return _measure(source, output, reasons, progress)


def decompress_variables(source: Source, output: Path) -> None:
    def copy(entry: Entry, file: h5py.File) -> h5py.Dataset:
        old = source.dataset(entry.name)
        storage = Storage(old.chunks) if entry.mode else exact_storage(old)
        return _exact(source, entry, file, storage, progress.advance)

    with Progress(source.contents.size) as progress, create_file_like(source.file, output) as file:
        _copy_file(source, file, copy, progress)
    if not any(entry.mode for entry in source.contents.entries):
        tell(f"warning: {source.contents.path} has no array that skquant compressed.")


def _copy_file(
    source: Source,
    file: h5py.File,
    copy: Callable[[Entry, h5py.File], h5py.Dataset],
    progress: Progress,
) -> None:
    entries = {address_of(source.dataset(entry.name)): entry for entry in source.contents.entries}

    def copy_dataset(old: h5py.Dataset, file: h5py.File) -> h5py.Dataset:
        if (entry := entries.get(address_of(old))) is None:  # It has no values.
            return create_like(old, file, exact_storage(old))
        progress.name = entry.name
        with concerning(source.contents.subject(entry)):
            return copy(entry, file)

    with concerning(source.contents.path):
        FileCopy(source.file, file, copy_dataset).run()


def _quantized(
    source: Source, name: str, file: h5py.File, mode: Mode, advance: Callable[[int], None]
) -> h5py.Dataset:
    old, encoding = source.dataset(name), source.encoding(name)
    assert encoding is not None
    # The filter codes later edits. It cannot keep a tolerance in physical units, so it keeps all.
    settings = Quantize(**(LOSSLESS if encoding.is_packed else mode))
    storage = Storage(chunk_for(old), ((settings.filter_id, settings.filter_options),))
    new = create_like(old, file, storage)
    write_quantized(new, source.stored_values(name), encoding, mode, advance)
    return new


def _exact(
    source: Source, entry: Entry, file: h5py.File, storage: Storage, advance: Callable[[int], None]
) -> h5py.Dataset:
    old, values = source.dataset(entry.name), source.stored_values(entry.name)
    new, is_mapped = create_like(old, file, storage), isinstance(values, np.ndarray)
    for box in pieces_of(new) if entry.n_bytes else ():
        piece = np.array(values[box], old.dtype, order="C") if is_mapped else transfer(old, box)
        advance(transfer(new, box, piece).size)
    return new


def _with_the_same_chunks(old: h5py.Dataset, file: h5py.File) -> h5py.Dataset:
    settings = old.id.get_create_plist()
    filters = map(settings.get_filter, range(settings.get_nfilters()))
    storage = Storage(old.chunks, tuple((number, options) for number, _, options, _ in filters))
    filtered.verify_chunks(old)
    new = create_like(old, file, storage)
    for corner, skipped, data in filtered.stored_chunks(old):
        new.id.write_direct_chunk(corner, data, skipped)
    return new


def _measure(
    source: Source, output: Path, reasons: dict[str, str | None], progress: Progress
) -> list[Row]:
    """Read the new file back through the filter, as `decompress` and any other program will."""
    rows = []
    with open_source(output, "hdf5") as result:
        written = {entry.name: entry for entry in result.contents.entries}
        for entry in source.contents.entries:
            progress.name, new = entry.name, written[entry.name]
            if reason := reasons[entry.name]:
                rows.append(Row(entry, new.n_bytes, reason=reason))
            else:
                rows.append(Row(entry, new.n_bytes, skquant.compare(entry.read(), new.read())))
                progress.advance(_MEASURING * entry.size)
    return rows
