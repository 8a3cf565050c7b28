"""A coder for features of several widths, made from an ordinary coder for each width."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skquant._estimators.coder import BaseCoder, Coder, Group
from skquant._estimators.validation import refuse_non_finite
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import (
    MAX_TERMS,
    SAW_INFINITY,
    SAW_NAN,
    Array,
    Features,
    Guides,
)
from skquant._plumbing.caching import cached
from skquant._plumbing.pieces import as_kernel_input
from skquant._theory import coding


@dataclass(frozen=True)
class MixedCoder(BaseCoder):
    """Joins the tables of all widths, so that the kernels take the columns in any order.

    Codebooks that have no spline to guide the encoder are searched, one width at a time.
    """

    bits: Array  # of each feature
    by_width: tuple[Group, ...]
    allow_nan: bool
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
        if self._guides is None:
            self._encode_by_width(x, columns, in_rows, codes)
            return
        guides = self._guides._replace(chosen=self._guides.chosen[columns])
        features = _features_in(self._thresholds, columns, in_rows)
        seen = kernels.encode_mixed_splines(as_kernel_input(x), features, guides, codes)
        refuse_non_finite(seen & SAW_NAN, seen & SAW_INFINITY, self.allow_nan)

    def decode_piece(self, codes: Array, columns: slice, in_rows: bool, values: Array) -> None:
        codes = coding.as_codes(codes, self._n_codes)
        out = values if values.flags.c_contiguous else np.empty(values.shape, values.dtype)
        is_valid = kernels.decode(codes, self.level_features(columns, in_rows), out)
        # The table of a feature with fewer levels than its width holds has gaps of NaN.
        has_gaps = any(coder.sizes is not None for _, coder in self.by_width)
        if not is_valid or (has_gaps and np.isnan(out).any()):
            self._refuse_unused_codes(codes, columns, in_rows)
        if out is not values:
            values[...] = out

    def level_features(self, columns: slice, in_rows: bool) -> Features:
        return _features_in(self._levels, columns, in_rows)

    @property
    def _n_codes(self) -> int:
        return 2 ** int(self.bits.max())

    @cached
    def _thresholds(self) -> Features:
        return self._joined([coder.thresholds for _, coder in self.by_width])

    @cached
    def _levels(self) -> Features:
        return self._joined([coder.levels for _, coder in self.by_width])

    @cached
    def _guides(self) -> Guides | None:
        """The guides of all widths, or None if one has none or a feature had no value to fit."""
        terms = np.zeros((len(self.by_width), 3 * MAX_TERMS), np.float32)
        margins, chosen = np.empty(len(terms), np.float32), np.empty(len(self.bits), np.uint8)
        for index, (features, coder) in enumerate(self.by_width):
            if coder.guide is None or (coder.unseen is not None and coder.unseen.any()):
                return None
            terms[index, : coder.guide.terms.size] = coder.guide.terms.ravel()
            margins[index], chosen[features] = coder.guide.margin, index
        return Guides(terms, margins, chosen)

    def _joined(self, tables: list[Array]) -> Features:
        """Every feature's parameters, given each width's table, or its table for each feature."""
        mean, scale = np.empty((2, len(self.bits)))
        spans, start = np.empty((len(self.bits), 2), np.int32), 0
        for (features, coder), table in zip(self.by_width, tables, strict=True):
            mean[features], scale[features] = coder.mean, coder.scale
            spans[features, 0] = start + table.shape[1] * np.arange(len(table))
            spans[features, 1] = table.shape[1]
            start += table.size
        return Features(mean, scale, np.concatenate(tables, axis=None)[np.newaxis], spans=spans)

    def _encode_by_width(self, x: Array, columns: slice, in_rows: bool, codes: Array) -> None:
        for chosen, coder, span in self._widths_in(columns):
            part = x.take(chosen, axis=0 if in_rows else 1)
            part_codes = np.empty(part.shape, codes.dtype)
            coder.encode_piece(part, span, in_rows, part_codes)
            codes[np.s_[chosen] if in_rows else np.s_[:, chosen]] = part_codes

    def _refuse_unused_codes(self, codes: Array, columns: slice, in_rows: bool) -> None:
        """Each width's coder raises the error, as it knows the range to name."""
        for chosen, coder, span in self._widths_in(columns):
            part = codes.take(chosen, axis=0 if in_rows else 1)
            coder.decode_piece(part, span, in_rows, np.empty(part.shape, self.value_dtype))

    def _widths_in(self, columns: slice) -> Iterator[tuple[Array, Coder, slice]]:
        """For each width in a piece: its columns there, its coder, and that coder's features."""
        for features, coder in self.by_width:
            span = slice(*features.searchsorted((columns.start, columns.stop)).tolist())
            if span.start < span.stop:
                yield features[span] - columns.start, coder, span


def _features_in(features: Features, columns: slice, in_rows: bool) -> Features:
    mean, scale, tables, _, spans = features
    assert spans is not None
    return Features(mean[columns], scale[columns], tables, in_rows, spans[columns])
