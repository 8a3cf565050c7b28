"""Python objects: the numbers in them, or what they hold instead."""

import datetime
import sys
from collections.abc import Mapping, Sequence
from numbers import Number, Real
from typing import Any

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError

_TIMES = np.datetime64 | np.timedelta64 | datetime.date | datetime.time | datetime.timedelta


def refuse_non_array(x: Any, name: str) -> None:
    kind = type(x)
    if x is None:
        raise WrongTypeError(f"{name} is None. Pass an array of numbers.")
    # A netCDF file is a mapping in all but name.
    if isinstance(x, Mapping) or hasattr(kind, "createVariable"):
        raise WrongTypeError(
            f"{name} is a {kind.__name__}, not an array. Pass its arrays one at a time, as "
            f"{name}[key]."
        )
    if hasattr(kind, "collect") and not hasattr(kind, "__array__"):
        raise WrongTypeError(f"{name} is a lazy frame. Pass {name}.collect().")


def hides_arrays(items: Sequence[Any]) -> bool:
    """Whether nested lists hold what NumPy would misread, such as masked arrays or tensors."""
    kinds = set(map(type, items))
    if any(is_vector_type(kind) and kind not in (list, tuple, np.ndarray) for kind in kinds):
        return True
    is_nested = not kinds.isdisjoint((list, tuple))
    return is_nested and any(hides_arrays(row) for row in items if isinstance(row, list | tuple))


def is_vector_type(kind: type) -> bool:
    is_array = hasattr(kind, "__array__") and not issubclass(kind, np.generic)
    return is_array or issubclass(kind, list | tuple)


def objects_as_numbers(array: Array, kinds: set[type], name: str) -> Array:
    """Convert an array of Python objects, whose types are ``kinds``, to numbers."""
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise WrongTypeError(text_message(name))
    pandas = sys.modules.get("pandas")
    if any(issubclass(kind, _TIMES) for kind in kinds - {type(getattr(pandas, "NaT", None))}):
        raise WrongTypeError(time_message(name))
    if pandas and not all(issubclass(kind, Real) for kind in kinds):
        array = np.where(pandas.isna(array), np.nan, array)
    is_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    try:
        return array.astype(np.complex128 if is_complex else np.float64)
    except (TypeError, ValueError) as error:
        others = {kind.__name__ for kind in kinds if not issubclass(kind, Number | None)}
        found = " and ".join(sorted(others))
        if not array.ndim:
            raise WrongTypeError(
                f"{name} is of type {found}, not an array. Gather its numbers in a list."
            ) from None
        raise WrongTypeError(
            f"{name} must hold numbers only, but holds {found} objects ({error}). Convert them "
            "to numbers, or leave them out."
        ) from None


def text_message(name: str) -> str:
    return (
        f"{name} holds strings, and only numbers can be quantized. Convert the text to "
        "numbers, or leave those columns out."
    )


def time_message(name: str) -> str:
    return (
        f"{name} holds dates, times or durations (a datetime or timedelta type). Convert them to "
        "numbers, such as seconds since a start, or leave them out."
    )


def ragged_message(name: str) -> str:
    return (
        f"{name} holds rows of different lengths, or a null in the place of a row. Pad them with "
        "NaN to one length, or drop the odd ones."
    )
