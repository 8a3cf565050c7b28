"""Runs the coding kernels over a matrix of any size, layout and dtype."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from skquant._core.checks import working_dtype
from skquant._core.parallel import map_in_threads, spans
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array, Features, Guide


def code_dtype(n_codes: int) -> np.dtype:
    return np.min_scalar_type(n_codes - 1)


def as_kernel_input(x: Array, dtype: DTypeLike | None = None) -> Array:
    """``x`` in C order and aligned, by default as a float; copied only if it must be."""
    dtype = working_dtype(x.dtype) if dtype is None else dtype
    piece = np.ascontiguousarray(x, dtype=dtype)
    return piece if piece.flags.aligned else piece.copy()


def encode_piece(
    x: Array, features: Features, guide: Guide | None, missing_code: int, codes: Array
) -> int:
    """Write the codes of ``x``, and return the flags of the non-finite values in it."""
    x = as_kernel_input(x)
    if guide is None:
        return int(kernels.encode_search(x, features, missing_code, codes))
    return int(kernels.encode_spline(x, features, guide, codes))


def decode_piece(codes: Array, features: Features, values: Array) -> None:
    n_codes = features.tables.shape[1]
    if codes.dtype.kind != "u" or codes.dtype.itemsize > 4:
        check_codes(codes, n_codes)
        codes = codes.astype(code_dtype(n_codes), order="C")
    if not kernels.decode(as_kernel_input(codes, codes.dtype.newbyteorder("=")), features, values):
        check_codes(codes, n_codes)


def check_codes(codes: Array, n_codes: int) -> None:
    if codes.dtype.kind not in "iu":
        codes = codes.astype(np.float64)
        valid = (codes >= 0) & (codes < n_codes) & (codes == np.floor(codes))
    elif codes.size == 0 or 0 <= int(codes.min()) <= int(codes.max()) < n_codes:
        return
    else:
        valid = (codes >= 0) & (codes.astype(np.float64) < n_codes)
    if not valid.all():
        raise ValueError(
            f"Codes must be whole numbers from 0 to {n_codes - 1}, got {codes[~valid][0]}."
        )


def map_pieces(
    function: Callable[[Array, slice, bool, Array], object],
    matrix: Array,
    dtype: DTypeLike,
    n_threads: int = 1,
) -> Array:
    """Fill a new matrix by calls of ``function(piece, features, in_rows, out)``.

    The result takes the memory order of the input. A Fortran-ordered input is passed
    transposed (``in_rows``), so that ``out`` is always C-contiguous.
    """
    in_rows = min(matrix.shape) > 1 and abs(matrix.strides[0]) < abs(matrix.strides[1])
    source = matrix.T if in_rows else matrix
    result = np.empty(source.shape, dtype)
    n_rows, n_columns = source.shape

    def fill(piece: tuple[slice, slice]) -> None:
        function(source[piece], piece[0] if in_rows else piece[1], in_rows, result[piece])

    size = kernels.values_per_call
    row_spans = spans(n_rows, size // max(n_columns, 1))
    pieces = [(rows, columns) for rows in row_spans for columns in spans(n_columns, size)]
    for _ in map_in_threads(fill, pieces, n_threads):
        pass
    return result.T if in_rows else result
