"""Turns what users pass to an estimator into matrices and weights."""

import sys
from typing import Any

import numpy as np
from sklearn.utils import check_array

from skquant._core.checks import as_real_array
from skquant._core.lazy import is_dask_array
from skquant._kernels.types import Array

_HEAVIEST = 1e280  # so that no total overflows


def as_matrix(X: Any) -> Any:
    """A 2-D real array in its own dtype, with missing values as NaN. Dask arrays stay lazy."""
    if X is None:
        raise ValueError("Expected a 2-D array as X, got None.")
    if is_dask_array(X):
        as_real_array(np.empty(0, X.dtype), "X")
        if X.ndim == 2 and np.isnan(X.shape[1]):
            raise ValueError("X has an unknown number of columns. Call X.compute_chunk_sizes().")
        matrix = X
    else:
        matrix = _frame_as_matrix(X) if is_frame(X) else as_real_array(X, "X")
    if matrix.ndim != 2:
        raise ValueError(
            f"Expected a 2-D array as X, got a {matrix.ndim}-D one. Reshape your data with "
            "X.reshape(-1, 1) for one feature or X.reshape(1, -1) for one sample, or use "
            "skquant.quantize for an array of any shape."
        )
    if 0 in matrix.shape:
        check_array(np.empty(np.nan_to_num(matrix.shape, nan=1).astype(int)))  # for its error
    return matrix


def is_frame(X: Any) -> bool:
    return _is_frame_of("pandas", X) or is_polars(X)


def is_polars(X: Any) -> bool:
    return _is_frame_of("polars", X)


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


def refuse_non_finite(has_nan: object, has_infinity: object, allow_nan: bool) -> None:
    if has_infinity:
        raise ValueError("Input X contains infinity. Clip it, or replace it with NaN.")
    if has_nan and not allow_nan:
        raise ValueError(
            "Input X contains NaN or missing values. Impute them, or set "
            "handle_missing='encode' to give them a code of their own."
        )


def _is_frame_of(library: str, X: Any) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(X, module.DataFrame)


def _frame_as_matrix(frame: Any) -> Array:
    dtypes = set(frame.dtypes)
    if len(dtypes) <= 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes):
        return np.asarray(frame.to_numpy())
    # Column by column, so that mixed types never pass through Python objects together.
    named = (frame.to_dict() if is_polars(frame) else frame).items()
    columns = [_column_values(name, column) for name, column in named]
    if any(column.ndim != 1 for column in columns):
        raise ValueError("X has a column of lists or records. Give each number its own column.")
    return np.stack(columns).T


def _column_values(name: object, column: Any) -> Array:
    values = as_real_array(column, f"Column {name!r}")
    # Small integers with a null may arrive as float32, which would decide the decoded type.
    holds_integers = "int" in str(column.dtype).lower()
    return values.astype(np.float64) if holds_integers and values.dtype.kind == "f" else values
