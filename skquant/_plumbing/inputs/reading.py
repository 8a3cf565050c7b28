"""From an array, frame, tensor, masked array or Dask array to values and a mask."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import kinds, objects, tables, tensors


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
    if type(x) is np.ndarray and x.dtype.kind in "biuf":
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
    objects.refuse_non_array(x, name)
    if kinds.is_polars_struct(x):
        x = x.struct.unnest()
    if kinds.is_table(x):  # converted whole, polars would pass dates off as numbers
        for label, column in tables.doubtful_columns(x):
            _read_column(label, column)
    if isinstance(x, list | tuple) and objects.hides_arrays(x):
        return Input(_stacked(x, name))
    array = _converted(x, name)
    if not np.ma.is_masked(array):
        return Input(_numbers(np.asarray(array), name))
    if array.dtype.kind == "O":
        return _read(array.filled(np.nan), name)
    return Input(_numbers(np.asarray(array.data), name), np.ma.getmaskarray(array))


def _converted(x: Any, name: str) -> Any:
    """An array that keeps its subclass: netCDF4's ``__array__`` returns a masked one."""
    try:
        array = np.asanyarray(tensors.readable(x, name))
    except ValueError as error:
        if "inhomogeneous" not in str(error):
            raise
        raise ValueError(objects.ragged_message(name)) from None
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def _stacked(rows: Iterable[Any], name: str) -> Array:
    in_memory = (np.asanyarray(row.compute()) if kinds.is_lazy(row) else row for row in rows)
    arrays = [as_number_array(np.nan if row is None else row, name) for row in in_memory]
    if len({array.shape for array in arrays}) > 1:
        raise ValueError(objects.ragged_message(name))
    return np.stack(arrays)


def _numbers(array: Array, name: str) -> Array:
    if array.dtype.kind == "O":
        types = set(map(type, array.flat))
        if not any(map(objects.is_vector_type, types)):
            return objects.objects_as_numbers(array, types, name)
        cells = _stacked(array.flat, name)
        return cells.reshape(array.shape + cells.shape[1:])
    if array.dtype.kind in "UST":
        raise WrongTypeError(objects.text_message(name))
    if array.dtype.kind in "mM":
        raise WrongTypeError(objects.time_message(name))
    if tensors.is_narrow_complex(array.dtype):
        return array.astype(np.complex64)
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
    return np.stack([_real_column(*named) for named in tables.named_columns(frame)]).T


def _read_column(label: object, column: Any, real: bool = False) -> Array:
    values = read_input(column, f"Column {label!r}", real=real).with_nan()
    if values.ndim != 1:
        raise ValueError(
            f"Column {label!r} holds lists or records. Pass it alone, as table[{label!r}], or "
            "give each number its own column."
        )
    return values


def _real_column(label: object, column: Any) -> Array:
    values = _read_column(label, column, real=True)
    # Small integers with a null may arrive as float32, which would decide the decoded type.
    holds_integers = "int" in str(column.dtype).lower()
    return values.astype(np.float64) if holds_integers and values.dtype.kind == "f" else values
