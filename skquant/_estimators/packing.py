"""Rows of codes at so many bits each, made and read a piece at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skquant._estimators.coder import BaseCoder, within
from skquant._estimators.row_formats import EqualWidths, MixedWidths, RowFormat
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._plumbing.dask_blocks import column_spans, cut_at_multiples, map_blocks
from skquant._plumbing.inputs import as_real_array, is_dask_array
from skquant._plumbing.pieces import is_column_major, spans
from skquant._plumbing.threads import map_in_threads
from skquant._theory.coding import as_codes, check_codes


@dataclass(frozen=True)
class Packer:
    """Codes a matrix to packed rows and back. Results take the memory order of the input."""

    coder: BaseCoder
    format: RowFormat

    def encode(self, X: Any) -> Any:
        if self._codes_are_bytes:
            return self.coder.encode(X)
        if not is_dask_array(X):
            return self._encode_block(X, slice(0, self.format.n_features))
        X = cut_at_multiples(X, self.format.step)
        sizes = [_length(self.format.bytes_of(features)) for features in column_spans(X)]
        return map_blocks(self._encode_block, X, np.uint8, sizes)

    def decode(self, packed: Any) -> Any:
        if self._codes_are_bytes:
            return self.coder.decode(packed)
        if not is_dask_array(packed):
            return self._decode_block(packed, slice(0, packed.shape[1]))
        if byte_step := _length(self.format.bytes_of(slice(0, self.format.step))):
            packed = cut_at_multiples(packed, byte_step)
        sizes = [_length(self.format.features_of(span)) for span in column_spans(packed)]
        return map_blocks(self._decode_block, packed, self.coder.value_dtype, sizes)

    @property
    def _codes_are_bytes(self) -> bool:
        return isinstance(self.format, EqualWidths) and self.format.width == 8

    def _encode_block(self, block: Array, features: slice) -> Array:
        x = as_real_array(block, "X")
        layout = _Layout(len(x), is_column_major(x))
        packed = layout.empty(_length(self.format.bytes_of(features)), np.uint8)

        def fill(rows: slice, span: slice) -> None:
            codes = layout.empty(_length(span), self.coder.code_dtype, rows)
            self._each_run(
                self.coder.encode_piece, layout, x[rows, span], within(features, span), codes
            )
            out = layout.stored(packed[rows, self.format.bytes_of(span)])
            compact = out if out.flags.c_contiguous else np.empty(out.shape, np.uint8)
            self.format.pack(layout.stored(codes), layout.in_rows, compact)
            if compact is not out:
                out[...] = compact

        self._each_piece(fill, layout, x.shape[1])
        return packed

    def _decode_block(self, block: Array, byte_span: slice) -> Array:
        packed, features = as_real_array(block, "X"), self.format.features_of(byte_span)
        layout = _Layout(len(packed), is_column_major(packed))
        values = layout.empty(_length(features), self.coder.value_dtype)

        def fill(rows: slice, span: slice) -> None:
            codes = layout.empty(_length(span), self.coder.code_dtype, rows)
            piece = _as_bytes(layout.stored(packed[rows, self.format.bytes_of(span)]))
            if not self.format.unpack(piece, layout.in_rows, layout.stored(codes)):
                raise ValueError(
                    "X has bits set after the last code of a row, so this quantizer did not pack "
                    "it. Pass what its transform returned."
                )
            self._each_run(
                self.coder.decode_piece, layout, codes, within(features, span), values[rows, span]
            )

        self._each_piece(fill, layout, values.shape[1])
        return values

    def _each_piece(
        self, fill: Callable[[slice, slice], None], layout: "_Layout", n_features: int
    ) -> None:
        size, step = kernels.values_per_call, self.format.step
        if isinstance(self.format, MixedWidths):
            n_rows, n_columns = size // n_features, n_features
        elif layout.in_rows:
            n_rows, n_columns = size, max(size // layout.n_rows // step, 1) * step
        else:
            n_rows, n_columns = size // n_features, size
        row_spans, column_pieces = spans(layout.n_rows, n_rows), spans(n_features, n_columns)
        pieces = [(rows, span) for span in column_pieces for rows in row_spans]
        for _ in map_in_threads(lambda piece: fill(*piece), pieces, self.coder.n_threads):
            pass

    def _each_run(
        self,
        on_piece: Callable[[Array, slice, bool, Array], None],
        layout: "_Layout",
        source: Array,
        features: slice,
        out: Array,
    ) -> None:
        """Parts of long columns are not adjacent in memory, so each is passed on its own.

        A coder of mixed widths takes them together, as it copies them anyway.
        """
        is_cut = layout.in_rows and len(source) < layout.n_rows
        is_cut &= isinstance(self.format, EqualWidths)
        for span in spans(_length(features), 1 if is_cut else _length(features)):
            piece, out_piece = layout.stored(source[:, span]), layout.stored(out[:, span])
            on_piece(piece, within(features, span), layout.in_rows, out_piece)


@dataclass(frozen=True)
class _Layout:
    n_rows: int
    in_rows: bool  # Fortran order, which the kernels take transposed

    def empty(self, n_columns: int, dtype: Any, rows: slice | None = None) -> Array:
        shape = _length(rows) if rows else self.n_rows, n_columns
        return np.empty(shape, dtype, order="F" if self.in_rows else "C")

    def stored(self, matrix: Array) -> Array:
        return matrix.T if self.in_rows else matrix


def _as_bytes(piece: Array) -> Array:
    if piece.dtype != np.uint8:
        piece = as_codes(piece, 256)
        check_codes(piece, 256)
    return np.ascontiguousarray(piece, np.uint8)


def _length(span: slice) -> int:
    return int(span.stop - span.start)
