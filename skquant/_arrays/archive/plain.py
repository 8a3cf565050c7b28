"""The arrays that are kept exactly, as ``.npy`` members."""

import io
import math
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import is_table
from skquant._plumbing.inputs.objects import hides_arrays
from skquant._plumbing.inputs.tensors import readable

_VERSION = (1, 0)
_LONGEST_HEADER = 10 + 0xFFFF
_USER_DEFINED = 2  # a dtype's `isbuiltin`, as for those of ml_dtypes
_WIDER_TYPES = np.int8, np.float32, np.complex64


def as_plain(value: Any, name: str) -> Array:
    """``value`` as an array that `write_plain` stores exactly, or a refusal under its name."""
    label = f"Entry {name!r}"
    if advice := _advice_against(value):
        raise WrongTypeError(f"{label} is a {type(value).__name__}, not an array. {advice}")
    try:
        array = np.asanyarray(readable(value, label))
        if array.dtype.isbuiltin == _USER_DEFINED:
            array = array.astype(_wider_type(array.dtype))
        if array.dtype.hasobject:
            raise TypeError("it holds Python objects, and nothing is pickled")
        if np.ma.is_masked(array):
            raise TypeError("its mask would be lost, so pass filled() and the mask apart")
        own_type = getattr(value, "dtype", getattr(value, "type", ""))  # Arrow's is `type`
        if array.dtype.kind == "f" and str(own_type).lower().startswith(("int", "uint")):
            raise TypeError("its nulls would turn its integers into floats, so fill them first")
        npy.write_array_header_1_0(io.BytesIO(), npy.header_data_from_array_1_0(array))
    except (TypeError, ValueError, RuntimeError) as error:
        refusal = f"{label} ({type(value).__name__}) cannot be stored: {str(error).rstrip('.')}."
        raise WrongTypeError(refusal) from error
    return np.asarray(array)


def write_plain(file: Any, array: Array) -> None:
    npy.write_array(file, array, _VERSION, allow_pickle=False)


def view_plain(data: Array) -> Array:
    """The array in a member's bytes, without a copy."""
    head = io.BytesIO(data[:_LONGEST_HEADER].tobytes())
    try:
        if npy.read_magic(head) != _VERSION:
            raise ValueError("wrong version")
        shape, in_columns, dtype = npy.read_array_header_1_0(head, max_header_size=_LONGEST_HEADER)
        values = data[head.tell() :]
        if dtype.hasobject or math.prod(shape) * dtype.itemsize != len(values):
            raise ValueError("wrong type or size")
        return np.ndarray(shape, dtype, values, order="F" if in_columns else "C")
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError) as error:
        raise ValueError("The data is damaged, or is not a plain .npy array.") from error


def _advice_against(value: Any) -> str | None:
    if isinstance(value, Mapping):
        return "Flatten it, with names such as 'outer.inner'."
    if isinstance(value, str | bytes):
        return "To store text, pass np.array(text)."
    if is_table(value):
        return "Give each column a name of its own, or pass its to_numpy()."
    if isinstance(value, list | tuple) and hides_arrays(value):
        return "Stack its items, or give each a name of its own."
    return None


def _wider_type(dtype: np.dtype) -> type:
    for wider in _WIDER_TYPES:
        if np.can_cast(dtype, wider):
            return wider
    raise TypeError(f"no type of NumPy's own holds {dtype} exactly")
