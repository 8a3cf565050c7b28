"""A coder for features of several widths, made of an ordinary coder for each width."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skquant._estimators.coder import BaseCoder, Coder, Group
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array, ErrorSums
from skquant._plumbing.pieces import as_kernel_input
from skquant._theory import coding

# One of a `Coder`'s methods for a piece.
OnPiece = Callable[[Coder, Array, slice, bool, Array], None]


@dataclass(frozen=True)
class MixedCoder(BaseCoder):
    """Sorts a piece's columns by width, codes each group, and puts the results back in order."""

    bits: Array  # of each feature
    by_width: tuple[Group, ...]
    value_dtype: str
    n_threads: int

    @property
    def code_dtype(self) -> np.dtype:
        return coding.code_dtype(self._n_codes)

    def widths(self, n_features: int) -> Array:
        return self.bits

    def groups(self, n_features: int) -> tuple[Group, ...]:
        return self.by_width

    def encode_piece(self, x: Array, columns: slice, in_rows: bool, codes: Array) -> None:
        self._by_group(Coder.encode_piece, x, columns, in_rows, codes)

    def reconstruct_piece(self, x: Array, columns: slice, in_rows: bool, values: Array) -> None:
        self._by_group(Coder.reconstruct_piece, x, columns, in_rows, values)

    def decode_piece(self, codes: Array, columns: slice, in_rows: bool, values: Array) -> None:
        codes = coding.as_codes(codes, self._n_codes)
        if codes.dtype != self.code_dtype:
            coding.check_codes(codes, self._n_codes)
        self._by_group(Coder.decode_piece, codes, columns, in_rows, values, self.code_dtype)

    def error_sums(
        self, x: Array, columns: slice, weights: Array | None, centre: Array | None
    ) -> ErrorSums:
        sums, parts = np.empty((len(ErrorSums._fields), x.shape[1])), self._parts_in(columns)
        groups = _Layout([chosen for chosen, _, _ in parts]).split(x) if parts else []
        for (chosen, coder, span), group in zip(parts, groups, strict=True):
            group_centre = None if centre is None else centre[chosen]
            sums[:, chosen] = coder.error_sums(group, span, weights, group_centre)
        return ErrorSums(*sums)

    @property
    def _n_codes(self) -> int:
        return 2 ** int(self.bits.max())

    def _by_group(
        self,
        on_piece: OnPiece,
        source: Array,
        columns: slice,
        in_rows: bool,
        out: Array,
        source_dtype: np.dtype | None = None,
    ) -> None:
        parts = self._parts_in(columns)
        if len(parts) == 1 and out.flags.c_contiguous:
            ((_, coder, span),) = parts
            on_piece(coder, source, span, in_rows, out)
        elif in_rows:  # a feature's values are adjacent, and NumPy moves them as fast as can be
            for chosen, coder, span in parts:
                result = np.empty((len(chosen), out.shape[1]), out.dtype)
                on_piece(coder, source[chosen], span, True, result)
                out[chosen] = result
        else:
            layout = _Layout([chosen for chosen, _, _ in parts])
            groups = layout.split(as_kernel_input(source, source_dtype))
            grouped = np.empty(out.size, out.dtype)
            for (_, coder, span), group, result in zip(
                parts, groups, layout.views(grouped), strict=True
            ):
                on_piece(coder, group, span, False, result)
            kernels.join_columns(grouped, layout.columns, layout.sizes, out)

    def _parts_in(self, columns: slice) -> list[tuple[Array, Coder, slice]]:
        """For each width in a piece: its columns there, its coder, and that coder's features."""
        parts = []
        for features, coder in self.by_width:
            span = slice(*features.searchsorted((columns.start, columns.stop)).tolist())
            if span.start < span.stop:
                parts.append((features[span] - columns.start, coder, span))
        return parts


class _Layout:
    """The matrices of a piece's groups of columns, end to end in one vector."""

    def __init__(self, groups: list[Array]) -> None:
        self.columns = np.concatenate(groups, dtype=np.int32)
        self.sizes = np.array([len(group) for group in groups], np.int32)

    def split(self, matrix: Array) -> list[Array]:
        grouped = np.empty(matrix.size, matrix.dtype)
        kernels.split_columns(matrix, self.columns, self.sizes, grouped)
        return self.views(grouped)

    def views(self, grouped: Array) -> list[Array]:
        n_rows, start, views = len(grouped) // len(self.columns), 0, []
        for size in self.sizes.tolist():
            views.append(grouped[start : start + n_rows * size].reshape(n_rows, size))
            start += n_rows * size
        return views
