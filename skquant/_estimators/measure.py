"""Moments of a matrix and of its quantization error, in memory or by Dask block."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from skquant._estimators.coder import BaseCoder, within
from skquant._estimators.validation import check_weights, refuse_non_finite
from skquant._kernels.types import Array
from skquant._plumbing.dask_blocks import reduce_blocks
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import as_real_array, is_dask_array
from skquant._plumbing.pieces import PIECE, as_kernel_input, spans, working_dtype
from skquant._plumbing.threads import map_in_threads
from skquant._theory.moments import Moments

# From a piece in C order, its columns and its positive weights.
Statistic = Callable[[Array, slice, Array | None], Moments]

# With more columns, a piece would have too few rows to repay the work that is done per column.
_WIDEST_PIECE = 1024
# Values a piece. A fit's last digits depend on it, as pieces are summed apart and then merged.
_FIT_PIECE = 3 * PIECE
# A score does more in Python for each piece: at the fit's size, a quarter of its time. Awkward
# values need up to five copies of a piece, which limits its bytes.
_SCORE_PIECE_BYTES = 48 * PIECE


def measure(
    statistic: Statistic, X: Any, weights: Any, n_threads: int, piece_size: int = _FIT_PIECE
) -> Moments:
    on_block = partial(_measure_block, statistic, n_threads, piece_size)
    if is_dask_array(X):
        return Moments.side_by_side(reduce_blocks(on_block, Moments.merge, X, weights))
    return on_block(X, slice(0, X.shape[1]), weights)


def finite_moments(X: Any, weights: Any, allow_nan: bool, n_threads: int) -> Moments:
    """Measure the values to fit on. Infinity is refused, and so is NaN unless it is allowed."""
    moments = measure(signal, X, weights, n_threads)
    refuse_non_finite(moments.missing.any(), moments.infinite.any(), allow_nan)
    return moments


def signal(x: Array, _: slice, weights: Array | None) -> Moments:
    return Moments.of(x, weights)


def error(coder: BaseCoder, x: Array, columns: slice, weights: Array | None) -> Moments:
    """Measure a piece's error. Use only its root mean square: the mean may be left at zero."""
    return _error_and_sums(coder, x, columns, weights, None)[0]


def signals_and_errors(coder: BaseCoder, X: Any, weights: Any) -> tuple[Moments, Moments]:
    itemsize = max(working_dtype(X.dtype).itemsize, np.dtype(coder.value_dtype).itemsize)
    statistic = partial(_signal_and_error, coder)
    both = measure(statistic, X, weights, coder.n_threads, _SCORE_PIECE_BYTES // itemsize)
    return both.at(0), both.at(1)


def _signal_and_error(coder: BaseCoder, x: Array, columns: slice, weights: Array | None) -> Moments:
    centre = x[0].astype(np.float64) if weights is None and len(x) else None
    errors, sums = _error_and_sums(coder, x, columns, weights, centre)
    return Moments.stacked([Moments.of(x, weights, sums), errors])


def _error_and_sums(
    coder: BaseCoder, x: Array, columns: slice, weights: Array | None, centre: Array | None
) -> tuple[Moments, Array | None]:
    """Measure the error, usually in one pass that also sums the signal about ``centre``."""
    heaviest = 1.0 if weights is None else weights.max(initial=0)
    are_moderate = weights is None or (len(x) and weights.min() > 1e-100 * heaviest)
    if x.dtype != coder.value_dtype or not are_moderate:
        return _careful_error(coder, x, columns, weights), None
    sums = coder.error_sums(x, columns, None if weights is None else weights / heaviest, centre)
    squares, zeros = sums.squared_errors, np.zeros(x.shape[1])
    may_have_underflowed = (squares < 1e-250 * len(x)) & (sums.n_inexact > 0)
    if (np.isinf(squares) | may_have_underflowed).any():
        return _careful_error(coder, x, columns, weights), None
    weight = len(x) - sums.n_missing if weights is None else sums.weight_present
    deviation = np.sqrt(squares / np.where(weight, weight, 1))
    errors = Moments(weight * heaviest, zeros, zeros, deviation, sums.n_missing > 0, zeros > 0)
    return errors, None if centre is None else np.array([sums.deviations, sums.squared_deviations])


def _careful_error(coder: BaseCoder, x: Array, columns: slice, weights: Array | None) -> Moments:
    values = np.empty(x.shape, coder.value_dtype)
    coder.reconstruct_piece(x, columns, False, values)
    with np.errstate(over="ignore"):
        errors = np.subtract(x, values, out=values if x.itemsize <= values.itemsize else None)
    return Moments.of(errors, weights)


def column_sqnr(signals: Moments, errors: Moments) -> Array:
    """Each column's SQNR about its mean, in dB. It is NaN if there is no spread, or no fit."""
    with np.errstate(divide="ignore", invalid="ignore"):
        decibels = 20 * (np.log10(signals.deviation) - np.log10(errors.root_mean_square()))
    return np.where(
        (signals.deviation > 0) & ((errors.weight > 0) | errors.infinite), decibels, np.nan
    )


def overall_sqnr(by_column: Array) -> float:
    """-10 log10 of the columns' mean ratio of noise to signal."""
    counted = by_column[~np.isnan(by_column)]
    worst = float(counted.min()) if len(counted) else np.nan
    if not np.isfinite(worst):
        return worst
    with np.errstate(under="ignore"):
        return worst - 10 * float(np.log10(np.mean(10 ** ((worst - counted) / 10))))


@default_errstate
def _measure_block(
    statistic: Statistic,
    n_threads: int,
    piece_size: int,
    block: Array,
    columns: slice,
    weights: Any,
) -> Moments:
    """Measure a block in pieces. They are the same for any layout and thread count, and so is
    every rounding.
    """
    block = as_real_array(block, "X")
    n_rows, n_columns = block.shape
    if np.ndim(weights) and len(weights) != n_rows:  # possible if Dask's chunk sizes are unknown
        raise ValueError(f"A chunk of {n_rows} rows has {len(weights)} values of sample_weight.")

    def on_piece(strip: slice, rows: slice) -> Moments:
        piece, piece_weights = block[rows, strip], None
        if abs(piece.strides[0]) < abs(piece.strides[1]):
            piece = np.asfortranarray(piece)  # a compact copy transposes far faster
        if weights is not None:
            piece_weights = check_weights(weights[rows] if weights.ndim else weights, len(piece))
            if not piece_weights.all():
                piece, piece_weights = piece[piece_weights > 0], piece_weights[piece_weights > 0]
        return statistic(as_kernel_input(piece), within(columns, strip), piece_weights)

    strips = []
    for strip in spans(n_columns, _WIDEST_PIECE) or [slice(0, 0)]:
        rows = spans(n_rows, piece_size // max(strip.stop - strip.start, 1) - 1) or [slice(0, 0)]
        strips.append(
            reduce(Moments.merge, map_in_threads(partial(on_piece, strip), rows, n_threads))
        )
    return Moments.side_by_side(strips)
