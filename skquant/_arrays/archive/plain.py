"""The arrays that are kept exactly, as ``.npy`` members."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from skquant._arrays.archive.narrow import bits_of, is_narrow
from skquant._arrays.archive.npy_header import LONGEST_HEADER, pack_npy_header, parse_npy_header
from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import is_table
from skquant._plumbing.inputs.objects import hides_arrays
from skquant._plumbing.inputs.tensors import readable, type_name

_WIDER_TYPES = np.int8, np.float32, np.complex64
_BYTES_AT_ONCE = 1 << 22


def as_plain(value: Any, name: str) -> Array:
    """``value`` as an array that `write_plain` stores exactly, or a refusal under its name.

    A narrow float becomes its bits.
    """
    label = f"Entry {name!r}"
    if advice := _advice_against(value):
        raise WrongTypeError(f"{label} is a {type(value).__name__}, not an array. {advice}")
    try:
        source = type_name(value) or ""
        is_bits = is_narrow(source)
        array = np.asanyarray(bits_of(value, source) if is_bits else readable(value, label))
        if array.dtype.hasobject:
            raise TypeError("it holds Python objects, and nothing is pickled")
        if _has_masked_values(array):
            raise TypeError("its mask would be lost, so pass filled() and the mask apart")
        given_type = getattr(value, "dtype", getattr(value, "type", ""))  # Arrow's is `type`
        if array.dtype.kind == "f" and str(given_type).lower().startswith(("int", "uint")):
            raise TypeError("its nulls would turn its integers into floats, so fill them first")
        array = np.asarray(array)
        if (storable := _storable_type(array.dtype)) is not array.dtype:
            array = array.astype(storable)
        if not _survives_header(array):
            raise TypeError(f"a .npy header cannot describe its type, {array.dtype}")
    except (TypeError, ValueError, RuntimeError) as error:
        refusal = f"{label} ({type(value).__name__}) cannot be stored: {str(error).rstrip('.')}."
        raise WrongTypeError(refusal) from error
    return array


def write_plain(file: Any, array: Array) -> None:
    file.write(pack_npy_header(array))
    if not array.nbytes:  # it may still have any number of items
        return
    # As raw items, since a copy field by field would leave the padding between them undefined.
    items = array.view(f"V{array.itemsize}") if array.dtype.names else array
    for piece in np.nditer(
        items.T if array.flags.fnc else items,
        ("external_loop", "buffered"),
        order="C",
        buffersize=max(_BYTES_AT_ONCE // array.itemsize, 1),
    ):
        file.write(np.asarray(piece).tobytes())


def view_plain(data: Array) -> Array:
    """The array in a member's bytes, without a copy."""
    try:
        shape, dtype, in_columns, start = parse_npy_header(data[:LONGEST_HEADER].tobytes())
        if math.prod(shape) * dtype.itemsize != len(data) - start:
            raise ValueError("a wrong size")
        return np.ndarray(shape, dtype, data[start:], order="F" if in_columns else "C")
    except (ValueError, TypeError, OverflowError) as error:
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


def _has_masked_values(array: Array) -> bool:
    mask = np.ma.getmask(array)  # that of a structured array has a flag for each field
    return bool(np.frombuffer(mask.tobytes(), bool).any() if mask.dtype.names else mask.any())


def _storable_type(dtype: np.dtype) -> np.dtype:
    """``dtype`` itself, unless it or a field has a type from outside NumPy, such as bfloat16."""
    if dtype.subdtype:
        base = _storable_type(dtype.base)
        return dtype if base is dtype.base else np.dtype((base, dtype.shape))
    if dtype.names is not None:
        fields = [(name, _storable_type(dtype[name])) for name in dtype.names]
        return dtype if all(new is dtype[name] for name, new in fields) else np.dtype(fields)
    if dtype.type.__module__ == "numpy":
        return dtype
    for wider in _WIDER_TYPES:
        if np.can_cast(dtype, wider):
            return np.dtype(wider)
    raise TypeError(f"no type of NumPy's own holds {dtype} exactly")


def _survives_header(array: Array) -> bool:
    header = pack_npy_header(array)
    try:
        return parse_npy_header(header).dtype == array.dtype
    except ValueError:
        return False
