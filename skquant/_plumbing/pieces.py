"""Work in pieces, so that memory stays bounded whatever the size, layout and dtype."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._plumbing.threads import map_in_threads

# Values a piece: enough to hide Python's overhead, and few enough to stay in cache.
PIECE = 1 << 18
# Bytes a piece, for kernels that only read. Threads that trade the interpreter's lock more often
# than about once a millisecond spend much of their time waking each other.
_LONG_PIECE_BYTES = 1 << 23
# NumPy widens fewer half floats than this before a kernel could be called.
_FEWEST_WIDENED = 1024


def spans(length: int, step: int) -> list[slice]:
    step = max(step, 1)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def long_piece(dtype: np.dtype) -> int:
    """Return the values of such a piece. Narrow types count as the float32 that they may become."""
    return _LONG_PIECE_BYTES // max(dtype.itemsize, 4)


def working_dtype(dtype: np.dtype) -> np.dtype:
    """float32 if it holds every value of ``dtype``, and otherwise float64."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def as_kernel_input(x: Array, dtype: DTypeLike | None = None) -> Array:
    """``x`` in C order and aligned, by default as a float; copied only if it must be."""
    dtype = working_dtype(x.dtype) if dtype is None else dtype
    if x.itemsize == 2 and x.size >= _FEWEST_WIDENED and dtype == np.float32 and _is_half(x.dtype):
        bits, widened = as_kernel_input(x.view(np.uint16), np.uint16), np.empty(x.shape, np.float32)
        kernels.widen(bits.reshape(-1), x.dtype != np.float16, widened.reshape(-1))
        return widened
    piece = np.ascontiguousarray(x, dtype=dtype)
    return piece if piece.flags.aligned else piece.copy()


def _is_half(dtype: np.dtype) -> bool:
    return dtype.isnative and dtype.type.__name__ in ("float16", "bfloat16")


def is_column_major(matrix: Array) -> bool:
    return min(matrix.shape) > 1 and abs(matrix.strides[0]) < abs(matrix.strides[1])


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
    in_rows = is_column_major(matrix)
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
