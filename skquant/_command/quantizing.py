"""Compresses NumPy's files and checkpoints, an array at a time, into skquant's own files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import skquant
from skquant._command.errors import CommandError, concerning
from skquant._command.files.contents import Contents, Entry, is_number, reason_in_type
from skquant._command.mode import LOSSLESS, Mode
from skquant._command.narrow import as_type, is_narrow, quantize_narrow
from skquant._command.report import Row
from skquant._command.selection import narrowed
from skquant._command.terminal import Progress

# A smaller array that is kept exactly stays a plain one, which any ZIP tool can extract.
_FEWEST_BYTES_CODED = 1 << 20
# Below this many values, the header alone may exceed --max-bits. That is no reason to fail.
_FEWEST_VALUES_ON_A_BUDGET = 4096


def compress_arrays(
    contents: Contents, output: Path, mode: Mode, patterns: Sequence[str]
) -> list[Row]:
    is_checkpoint, is_alone = contents.kind == "safetensors", contents.kind == "npy"
    if is_alone and not is_number((entry := contents.entries[0]).dtype):
        raise CommandError(
            f"{contents.path} holds {entry.type_name}, which a .skq file cannot. In a .npz file, "
            "such an array is kept exactly."
        )
    reasons = {entry.name: _reason_to_keep(entry, is_checkpoint) for entry in contents.entries}
    reasons, rows = narrowed(reasons, patterns), list[Row]()

    def coded(progress: Progress) -> Iterator[tuple[str, Any]]:
        for entry in contents.entries:
            progress.name = entry.name
            with concerning(contents.subject(entry)):
                stored, row = _code(entry, mode, reasons[entry.name], may_be_plain=not is_alone)
            rows.append(row)
            progress.advance(entry.size)
            yield entry.name, stored
            del stored  # so that it is not held while the next is made

    with Progress(contents.size) as progress, output.open("wb") as file:
        if is_alone:
            next(coded(progress))[1].save(file)
        else:
            skquant.save_arrays(file, coded(progress), metadata=contents.metadata)
    return rows


def _reason_to_keep(entry: Entry, is_checkpoint: bool) -> str | None:
    if reason := reason_in_type(entry):
        return reason
    # Biases and norms are few, and a model is sensitive to them.
    return "vector" if is_checkpoint and len(entry.shape) == 1 else None


def _code(entry: Entry, mode: Mode, reason: str | None, may_be_plain: bool) -> tuple[Any, Row]:
    """Return the array to store, and its row of the report."""
    x, quantized = entry.read(), None
    if not reason:
        try:
            quantized = _quantize(x, mode)
        except ValueError:
            if not (may_be_plain and "max_bits" in mode and x.size < _FEWEST_VALUES_ON_A_BUDGET):
                raise
    elif not may_be_plain or (is_number(x.dtype) and x.nbytes >= _FEWEST_BYTES_CODED):
        quantized = skquant.quantize(x, **LOSSLESS, n_jobs=-1)

    if quantized is None or (may_be_plain and quantized.nbytes >= x.nbytes):
        return x, Row(entry, x.nbytes, reason=reason or "no gain")
    if reason:
        return quantized, Row(entry, quantized.nbytes, reason=reason)
    return quantized, Row(entry, quantized.nbytes, skquant.compare(x, as_type(quantized, x.dtype)))


def _quantize(x: np.ndarray, mode: Mode) -> skquant.QuantizedArray:
    if is_narrow(x.dtype):
        return quantize_narrow(x, mode)
    return skquant.quantize(x, **mode, n_jobs=-1)
