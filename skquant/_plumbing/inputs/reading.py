"""From an array, frame, tensor, masked array or Dask array to values and a mask."""

from typing import Any, NamedTuple

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import kinds, tensors
from skquant._plumbing.inputs.objects import objects_as_numbers, text_message


class Input(NamedTuple):
    """Numbers in their own dtype and layout, copied only where NumPy cannot view them."""

    values: Any  # an ndarray; or a Dask array, whose blocks are read again when computed
    mask: Array | None = None  # True where a value is missing; NaN needs no mask

    def with_nan(self) -> Any:
        """The values, with NaN in the place of the masked ones."""
        if self.mask is None:
            return self.values
        is_whole = self.values.dtype.kind in "biu"
        values = self.values.astype(np.float64) if is_whole else self.values
        return np.where(self.mask, np.float16("nan"), values)


def read_input(
    x: Any, name: str, *, real: bool = False, lazy: bool = False, by_column: bool = False
) -> Input:
    """Read ``x``, or refuse it under ``name``.

    ``real`` refuses complex numbers, and ``lazy`` admits a Dask array. With ``by_column``, a
    frame's mixed columns keep the narrowest type that holds them all.
    """
    if lazy and kinds.is_dask_array(x):
        read_input(np.empty(0, x.dtype), name, real=real)
        return Input(x)
    found = Input(_read_columns(x)) if by_column and kinds.is_frame(x) else _read(x, name)
    if real and found.values.dtype.kind == "c":
        raise WrongTypeError(
            f"Complex data not supported in {name}. Pass the real and imaginary parts "
            "separately, or use skquant.quantize."
        )
    return found


def as_number_array(x: Any, name: str) -> Array:
    """``x`` as real or complex numbers, with missing values as NaN."""
    return read_input(x, name).with_nan()


def as_real_array(x: Any, name: str) -> Array:
    return read_input(x, name, real=True).with_nan()


def _read(x: Any, name: str) -> Input:
    if type(x) is np.ndarray and x.dtype.kind in "biufc":
        return Input(x)
    if kinds.is_sparse(x):
        raise WrongTypeError(
            f"{name} is sparse, and quantizing would make it dense. Pass {name}.toarray()."
        )
    if kinds.is_lazy(x):
        raise WrongTypeError(
            f"{name} is a Dask collection, which would be gathered in memory. Compute it first. "
            "The estimators and sqnr read Dask arrays by chunk: pass them to_dask_array() of a "
            "data frame, or .data of an xarray object."
        )
    if isinstance(x, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in x):
        return Input(np.stack([as_number_array(row, name) for row in x]))
    if isinstance(x, np.ma.MaskedArray) and np.ma.is_masked(x):
        if x.dtype.kind == "O":
            return _read(x.filled(np.nan), name)
        return Input(_read(x.data, name).values, np.ma.getmaskarray(x))
    return Input(_numbers(np.asarray(tensors.readable(x)), name))


def _numbers(array: Array, name: str) -> Array:
    if array.dtype.kind == "O":
        return objects_as_numbers(array, name)
    if array.dtype.kind in "UST":
        raise WrongTypeError(text_message(name))
    if not np.can_cast(array.dtype, np.clongdouble):
        raise WrongTypeError(
            f"{name} must hold numbers, got dtype {array.dtype}. Convert it first."
        )
    return array


def _read_columns(frame: Any) -> Array:
    dtypes = set(frame.dtypes)
    if len(dtypes) <= 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes):
        return np.asarray(frame.to_numpy())
    # Column by column, so that mixed types never pass through Python objects together.
    named = (frame.to_dict() if kinds.is_polars(frame) else frame).items()
    columns = [_column_values(name, column) for name, column in named]
    if any(column.ndim != 1 for column in columns):
        raise ValueError("X has a column of lists or records. Give each number its own column.")
    return np.stack(columns).T


def _column_values(name: object, column: Any) -> Array:
    values = as_real_array(column, f"Column {name!r}")
    # Small integers with a null may arrive as float32, which would decide the decoded type.
    holds_integers = "int" in str(column.dtype).lower()
    return values.astype(np.float64) if holds_integers and values.dtype.kind == "f" else values
