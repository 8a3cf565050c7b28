"""What a fitted estimator does to a matrix, as plain data that Dask can ship."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skquant._estimators.validation import refuse_non_finite
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import SAW_INFINITY, SAW_NAN, Array, ErrorSums, Features, Guide
from skquant._plumbing.dask_blocks import map_blocks
from skquant._plumbing.inputs import as_real_array, is_dask_array
from skquant._plumbing.pieces import as_kernel_input, map_pieces, spans
from skquant._theory import coding
from skquant._theory.codebook import Codebook, guide_of, pieces_of

# The spline of a codebook with one level. With it, the kernel only looks for NaN and infinity.
_FLAT = Guide(np.zeros((1, 3), np.float32), 0.0, False)


class Group(NamedTuple):
    """Features that have the same number of codes, in rising order, and the coder of just those."""

    features: Array
    coder: "Coder"


class BaseCoder(ABC):
    """Codes a matrix piece by piece. `map_pieces` describes the arguments for a piece."""

    allow_nan: bool
    value_dtype: str
    n_threads: int

    def encode(self, X: Any) -> Any:
        return self._map(self.encode_piece, X, self.code_dtype)

    def decode(self, codes: Any) -> Any:
        return self._map(self.decode_piece, codes, np.dtype(self.value_dtype))

    def reconstruct(self, X: Any) -> Any:
        return self._map(self.reconstruct_piece, X, np.dtype(self.value_dtype))

    @property
    @abstractmethod
    def code_dtype(self) -> np.dtype: ...

    @abstractmethod
    def widths(self, n_features: int) -> Array:
        """The bits that hold each feature's codes."""

    @abstractmethod
    def groups(self, n_features: int) -> tuple[Group, ...]: ...

    @abstractmethod
    def encode_piece(self, x: Array, columns: slice, in_rows: bool, codes: Array) -> None: ...

    @abstractmethod
    def decode_piece(self, codes: Array, columns: slice, in_rows: bool, values: Array) -> None: ...

    @abstractmethod
    def level_features(self, columns: slice, in_rows: bool) -> Features:
        """What the kernels need to decode these columns."""

    def reconstruct_piece(self, x: Array, columns: slice, in_rows: bool, values: Array) -> None:
        codes = np.empty(x.shape, self.code_dtype)
        self.encode_piece(x, columns, in_rows, codes)
        coding.decode_piece(codes, self.level_features(columns, in_rows), values)

    def error_sums(
        self, x: Array, columns: slice, weights: Array | None, centre: Array | None
    ) -> ErrorSums:
        """Sum the errors of a piece that is in C order, and has the type of decoded values."""
        sums = np.zeros((len(ErrorSums._fields), x.shape[1]))
        features = self.level_features(columns, False)
        for rows in spans(len(x), kernels.values_per_call // max(x.shape[1], 1)):
            codes = np.empty(x[rows].shape, self.code_dtype)
            self.encode_piece(x[rows], columns, False, codes)
            row_weights = None if weights is None else weights[rows]
            if not kernels.error_sums(x[rows], codes, features, row_weights, centre, sums):
                coding.check_codes(codes, features.tables.shape[1])
        return ErrorSums(*sums)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Dask unpickles arrays as views of a network buffer, which need not be aligned.
        self.__dict__.update(copy.deepcopy(state))

    def _map(self, on_piece: Any, X: Any, dtype: np.dtype) -> Any:
        on_block = _BlockMapper(on_piece, dtype, self.n_threads)
        if is_dask_array(X):
            return map_blocks(on_block, X, dtype)
        return on_block(X, slice(0, X.shape[1]))


@dataclass(frozen=True)
class Coder(BaseCoder):
    """Codes features of one width. Each parameter has one row for all, or one per feature."""

    mean: Array
    scale: Array
    thresholds: Array  # short rows are padded with NaN
    levels: Array  # likewise; if NaN is allowed, there is a last column for its code
    n_levels: int
    allow_nan: bool
    value_dtype: str
    n_threads: int
    guide: Guide | None = None
    pieces: Array | None = None  # the spline behind the guide, in full precision
    sizes: Array | None = None  # each feature's own number of levels, if some have fewer
    unseen: Array | None = None  # marks the features that had no value to fit

    @property
    def code_dtype(self) -> np.dtype:
        return coding.code_dtype(self.n_levels + self.allow_nan)

    @property
    def width(self) -> int:
        """The bits that hold every code."""
        return (self.n_levels + self.allow_nan - 1).bit_length()

    def widths(self, n_features: int) -> Array:
        return np.full(n_features, self.width)

    def groups(self, n_features: int) -> tuple[Group, ...]:
        return (Group(np.arange(n_features), self),)

    def refuse_unseen(self, columns: slice) -> None:
        if not self.allow_nan and self.unseen is not None and self.unseen[columns].any():
            raise ValueError(
                f"Column {columns.start + np.argmax(self.unseen[columns])} has had no value to "
                "fit so far. Fit on more rows, or set handle_missing='encode'."
            )

    def encode_piece(self, x: Array, columns: slice, in_rows: bool, codes: Array) -> None:
        features = self._features(self.thresholds, columns, in_rows)
        seen = coding.encode_piece(x, features, self.guide, self.n_levels, codes)
        refuse_non_finite(seen & SAW_NAN, seen & SAW_INFINITY, self.allow_nan)
        if self.unseen is not None and self.unseen[columns].any():
            self.refuse_unseen(columns)
            (codes.T if in_rows else codes)[:, self.unseen[columns]] = self.n_levels

    def decode_piece(self, codes: Array, columns: slice, in_rows: bool, values: Array) -> None:
        codes = coding.as_codes(codes, self.levels.shape[1])
        coding.decode_piece(codes, self.level_features(columns, in_rows), values)
        if self.sizes is not None and np.isnan(values).any():
            by_column, sizes = codes.T if in_rows else codes, self.sizes[columns]
            unused = (by_column >= sizes) & (by_column != np.int64(self.n_levels))
            for column in np.flatnonzero(unused.any(axis=0)):
                coding.check_codes(by_column[unused[:, column], column], sizes[column])

    def level_features(self, columns: slice, in_rows: bool) -> Features:
        return self._features(self.levels, columns, in_rows)

    def _features(self, tables: Array, columns: slice, in_rows: bool) -> Features:
        def per_feature(values: Array) -> Array:
            return (
                values[columns] if len(values) > 1 else values.repeat(columns.stop - columns.start)
            )

        tables = tables[columns] if len(tables) > 1 else tables
        return Features(per_feature(self.mean), per_feature(self.scale), tables, in_rows)


def scaled_coder(
    codebook: Codebook,
    mean: Array,
    scale: Array,
    allow_nan: bool,
    value_dtype: str,
    n_threads: int,
    unseen: Array | None,
) -> Coder:
    """Make the coder of features that share a codebook, each at its own mean and scale."""
    levels = np.append(codebook.levels, np.nan) if allow_nan else codebook.levels
    return Coder(
        as_kernel_input(mean, np.float64),
        as_kernel_input(scale, np.float64),
        codebook.thresholds[np.newaxis],
        levels[np.newaxis],
        codebook.n_levels,
        allow_nan,
        value_dtype,
        n_threads,
        guide=guide_of(codebook) if codebook.n_levels > 1 else _FLAT,
        pieces=pieces_of(codebook),
        unseen=unseen,
    )


def table_coder(
    codebooks: Sequence[Codebook],
    n_levels: int,
    allow_nan: bool,
    value_dtype: str,
    n_threads: int,
    unseen: Array | None,
) -> Coder:
    """Make the coder of features that each have a codebook, of at most ``n_levels`` levels."""
    sizes = np.array([codebook.n_levels for codebook in codebooks])
    thresholds = np.full((len(sizes), sizes.max() - 1), np.nan)
    levels = np.full((len(sizes), n_levels + 1 if allow_nan else sizes.max()), np.nan)
    for feature, size in enumerate(sizes.tolist()):
        thresholds[feature, : size - 1] = codebooks[feature].thresholds
        levels[feature, :size] = codebooks[feature].levels
    return Coder(
        np.zeros(1),
        np.ones(1),
        thresholds,
        levels,
        n_levels,
        allow_nan,
        value_dtype,
        n_threads,
        sizes=sizes if sizes.min() < n_levels else None,
        unseen=unseen,
    )


@dataclass(frozen=True)
class _BlockMapper:
    on_piece: Any
    dtype: np.dtype
    n_threads: int

    def __call__(self, block: Array, columns: slice) -> Array:
        def shifted(piece: Array, part: slice, in_rows: bool, out: Array) -> None:
            self.on_piece(piece, within(columns, part), in_rows, out)

        return map_pieces(shifted, as_real_array(block, "X"), self.dtype, self.n_threads)


def within(outer: slice, inner: slice) -> slice:
    """Turn a range of a block's columns into the same range of the whole matrix."""
    return slice(outer.start + inner.start, outer.start + inner.stop)
