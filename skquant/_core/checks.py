"""Checks of arguments and input arrays."""

import math
import sys
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from skquant._core import tensors
from skquant._core.lazy import is_lazy
from skquant._kernels.types import Array

MAX_LEVELS = 65_536


def check_integer(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise WrongTypeError(f"{name} must be an integer from {low} to {high:,}, got {value!r}.")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high:,}, got {value}.")
    return int(value)


def check_n_levels(n_levels: object) -> int:
    return check_integer("n_levels", n_levels, 2, MAX_LEVELS)


def check_finite_number(name: str, value: Any) -> float:
    number = as_real_array(value, name)
    if number.ndim or not math.isfinite(number):
        raise ValueError(f"{name} must be one finite number, got {value!r}.")
    return float(number)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, got {value!r}.")
    return value


class WrongTypeError(ValueError, TypeError):
    """Caught as either, like scikit-learn's own parameter errors."""


def as_number_array(x: Any, name: str) -> Array:
    """View ``x`` as an array of real or complex numbers, with missing values as NaN."""
    if type(x) is np.ndarray and x.dtype.kind in "biufc":
        return x
    if sparse.issparse(x):
        raise WrongTypeError(
            f"{name} is sparse, and quantizing would make it dense. Pass {name}.toarray()."
        )
    if is_lazy(x):
        raise WrongTypeError(
            f"{name} is a Dask collection, which would be gathered in memory. Compute it first. "
            "The estimators and sqnr read Dask arrays by chunk: pass them to_dask_array() of a "
            "data frame, or .data of an xarray object."
        )
    if isinstance(x, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in x):
        return np.stack([as_number_array(row, name) for row in x])
    if isinstance(x, np.ma.MaskedArray) and np.ma.is_masked(x):
        if x.dtype.kind == "O":
            return as_number_array(x.filled(np.nan), name)
        data = as_number_array(x.data, name)
        data = data.astype(np.float64) if data.dtype.kind in "biu" else data
        return np.where(np.ma.getmaskarray(x), np.float16("nan"), data)
    array = np.asarray(tensors.readable(x))
    if array.dtype.kind == "O":
        return _objects_as_numbers(array, name)
    if array.dtype.kind in "UST":
        raise WrongTypeError(_text_message(name))
    if not np.can_cast(array.dtype, np.clongdouble):
        raise WrongTypeError(
            f"{name} must hold numbers, got dtype {array.dtype}. Convert it first."
        )
    return array


def as_real_array(x: Any, name: str) -> Array:
    array = as_number_array(x, name)
    if array.dtype.kind == "c":
        raise WrongTypeError(
            f"Complex data not supported in {name}. Pass the real and imaginary parts "
            "separately, or use skquant.quantize."
        )
    return array


def working_dtype(dtype: np.dtype) -> np.dtype:
    """float32 if it holds every value of ``dtype``, and otherwise float64."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def _objects_as_numbers(array: Array, name: str) -> Array:
    kinds = set(map(type, array.flat))
    if any(hasattr(kind, "collect") for kind in kinds):
        raise WrongTypeError(f"{name} is a lazy frame. Pass {name}.collect().")
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise WrongTypeError(_text_message(name))
    if any(issubclass(kind, np.datetime64 | np.timedelta64) for kind in kinds):
        raise WrongTypeError(f"{name} holds dates or durations. Convert them to numbers first.")
    if (pandas := sys.modules.get("pandas")) and not all(issubclass(k, Real) for k in kinds):
        array = np.where(pandas.isna(array), np.nan, array)
    is_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    try:
        return array.astype(np.complex128 if is_complex else np.float64)
    except (TypeError, ValueError) as error:
        raise WrongTypeError(f"{name} must hold numbers only: {error}") from None


def _text_message(name: str) -> str:
    return (
        f"{name} holds strings, and only numbers can be quantized. Convert the text to "
        "numbers, or leave those columns out."
    )
