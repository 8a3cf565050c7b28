"""Quantizes a variable chunk by chunk, and checks each chunk before it is written.

The filter's own encoder knows one marker, and nothing of packing or of a valid range. So the chunks
are coded here, in the same format, and handed to HDF5 finished.
"""

import math
import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import h5py
import numpy as np

import skquant
from skquant._command.hdf5.conventions import Encoding
from skquant._command.hdf5.datasets import pieces_of
from skquant._command.mode import LOSSLESS, Mode, is_within, tolerance_of
from skquant._command.pieces import boxes

_MOST_AXES = 5  # The filter merges a chunk's leading axes until this many are left.
_MOST_VALUES_AT_ONCE = 1 << 21  # over all threads, to bound the memory


def write_quantized(
    dataset: h5py.Dataset,
    values: Any,
    encoding: Encoding,
    mode: Mode,
    advance: Callable[[int], None],
) -> None:
    coder, remaining = _ChunkCoder(dataset, encoding, mode), pieces_of(dataset)
    n_threads = min(os.cpu_count() or 1, max(_MOST_VALUES_AT_ONCE // math.prod(dataset.chunks), 1))
    with ThreadPoolExecutor(n_threads) as pool:
        while batch := list(islice(remaining, n_threads)):
            pieces = [np.asarray(values[box]) for box in batch]
            for box, piece, data in zip(batch, pieces, pool.map(coder.encode, pieces), strict=True):
                dataset.id.write_direct_chunk([span.start for span in box], data)
                advance(piece.size)
    if coder.has_given_up:
        warnings.warn(
            "Quantizing would have changed which values are valid, so some chunks are exact.",
            stacklevel=1,
        )


class _ChunkCoder:
    def __init__(self, dataset: h5py.Dataset, encoding: Encoding, mode: Mode) -> None:
        self._shape, self._dtype = dataset.chunks, dataset.dtype.newbyteorder("=")
        self._encoding, self._mode, self.has_given_up = encoding, mode, False
        # Where a dataset can grow, its padding becomes values that were never written.
        if dataset.shape != dataset.maxshape:
            self._padding = dataset.fillvalue
        else:
            self._padding = [*encoding.markers, np.nan][0]

    def encode(self, piece: np.ndarray) -> bytes:
        chunk, markers = np.full(self._shape, self._padding, self._dtype), self._encoding.markers
        chunk[tuple(map(slice, piece.shape))] = piece
        chunk = chunk.reshape(-1, *self._shape[-min(chunk.ndim, _MOST_AXES) :][1:])
        if piece.size < chunk.size and np.isfinite(self._padding) and self._padding not in markers:
            markers = [*markers, self._padding]

        mode = self._in_stored_units(piece) if self._encoding.is_packed else self._mode
        # Only one marker can be declared. The others are found if they lie far from the values.
        present = [marker for marker in markers if (chunk == marker).any()]
        for marker in present or markers[:1] or [None]:
            coded = skquant.quantize(chunk, **mode, fill_value=marker)
            decoded = coded.dequantize()
            if all(self._is_sound(chunk[b], decoded[b], markers, mode) for b in boxes(chunk)):
                return coded.tobytes()
        self.has_given_up = True
        return skquant.quantize(chunk, **LOSSLESS).tobytes()

    def _is_sound(self, old: np.ndarray, new: np.ndarray, markers: list[Any], mode: Mode) -> bool:
        encoding = self._encoding
        return (
            all(np.array_equal(old == marker, new == marker) for marker in markers)
            and np.array_equal(encoding.is_missing(old), encoding.is_missing(new))
            # Counts that stand for unsigned ones must not wrap around.
            and (old.dtype.kind != "i" or is_within(mode, *map(encoding.counted, (old, new))))
        )

    def _in_stored_units(self, piece: np.ndarray) -> Mode:
        """The mode for a packed chunk's numbers that keeps the user's mode for their meaning."""
        encoding, tolerance = self._encoding, tolerance_of(self._mode)
        if tolerance is None and self._dtype.kind == "f":
            return self._mode
        physical = encoding.physical(piece)
        physical, scale = physical[np.isfinite(physical)], abs(encoding.scale)
        if not (physical.size and scale):
            return LOSSLESS
        if tolerance is None:  # The bits give that many equal steps over the chunk's range.
            return {"max_error": float(np.ptp(physical)) / scale / 2 ** (self._mode["bits"] + 1)}

        # A reader rounds a product and a sum, both for the original and for the result.
        (rtol, atol), sizes, rounding = tolerance, np.abs(physical), 2 * encoding.precision
        if rtol > 2 * rounding and not encoding.offset:
            return {"rtol": rtol - 2 * rounding, "atol": atol * (1 - 2 * rounding) / scale}
        bounds = atol + rtol * sizes - rounding * (sizes + atol + abs(encoding.offset))
        return {"max_error": max(float(bounds.min()), 0) / scale}
