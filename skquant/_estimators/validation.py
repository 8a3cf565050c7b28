"""What an estimator demands of its input: a matrix, and weights that fit it."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from skquant._kernels.types import Array
from skquant._plumbing.inputs import as_real_array, is_dask_array, read_input

_HEAVIEST = 1e280  # so that no total overflows


def as_matrix(X: Any, *, needs_columns: bool = True) -> Any:
    """A 2-D real array in its own dtype, with missing values as NaN. Dask arrays stay lazy."""
    if X is None:
        raise ValueError("Expected a 2-D array as X, got None. Pass the data to quantize.")
    matrix = read_input(X, "X", real=True, lazy=True, by_column=True).with_nan()
    if matrix.ndim == 2 and np.isnan(matrix.shape[1]):
        raise ValueError("X has an unknown number of columns. Call X.compute_chunk_sizes().")
    if matrix.ndim != 2:
        raise ValueError(
            f"Expected a 2-D array as X, got a {matrix.ndim}-D one. Reshape your data with "
            "X.reshape(-1, 1) for one feature or X.reshape(1, -1) for one sample, or use "
            "skquant.quantize for an array of any shape."
        )
    if 0 in matrix.shape[: 2 if needs_columns else 1]:
        check_array(np.empty(np.nan_to_num(matrix.shape, nan=1).astype(int)))  # for its error
    return matrix


def value_dtype(matrix: Any) -> str:
    """The type that decoded values take after a fit on ``matrix``."""
    is_narrow_float = matrix.dtype.kind in "fV" and matrix.dtype.itemsize <= 4
    return "float32" if is_narrow_float else "float64"


def as_weights(sample_weight: Any, matrix: Any) -> Any:
    """None, one number or one per row. `check_weights` reads the values, block by block."""
    if sample_weight is None:
        return None
    weights = sample_weight
    if not (is_dask_array(weights) and is_dask_array(matrix) and weights.ndim):
        weights = as_real_array(weights, "sample_weight")
    if weights.ndim and not np.array_equal(weights.shape, matrix.shape[:1], equal_nan=True):
        advice = " Call compute_chunk_sizes() first." if np.isnan(matrix.shape[0]) else ""
        raise ValueError(
            f"sample_weight must have shape ({matrix.shape[0]},), got {weights.shape}.{advice}"
        )
    return weights


def check_weights(weights: Any, n_rows: int) -> Array:
    weights = as_real_array(weights, "sample_weight").astype(np.float64)
    if not np.all((weights >= 0) & (weights <= _HEAVIEST)):
        raise ValueError(f"sample_weight must be non-negative, and at most {_HEAVIEST}.")
    return np.broadcast_to(weights, n_rows)


def refuse_weightless(has_weight: object) -> None:
    if not has_weight:
        raise ValueError("X has nothing to fit: every sample_weight is zero. Give some row weight.")


def refuse_non_finite(has_nan: object, has_infinity: object, allow_nan: bool) -> None:
    if has_infinity:
        raise ValueError("Input X contains infinity. Clip it, or replace it with NaN.")
    if has_nan and not allow_nan:
        raise ValueError(
            "Input X contains NaN or missing values. Impute them, or set "
            "handle_missing='encode' to give them a code of their own."
        )
