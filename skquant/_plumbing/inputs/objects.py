"""Arrays of Python objects: the numbers in them, or what they hold instead."""

import sys
from numbers import Real

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError


def objects_as_numbers(array: Array, name: str) -> Array:
    kinds = set(map(type, array.flat))
    if any(hasattr(kind, "collect") for kind in kinds):
        raise WrongTypeError(f"{name} is a lazy frame. Pass {name}.collect().")
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise WrongTypeError(text_message(name))
    if any(issubclass(kind, np.datetime64 | np.timedelta64) for kind in kinds):
        raise WrongTypeError(f"{name} holds dates or durations. Convert them to numbers first.")
    if (pandas := sys.modules.get("pandas")) and not all(issubclass(k, Real) for k in kinds):
        array = np.where(pandas.isna(array), np.nan, array)
    is_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    try:
        return array.astype(np.complex128 if is_complex else np.float64)
    except (TypeError, ValueError) as error:
        raise WrongTypeError(f"{name} must hold numbers only: {error}") from None


def text_message(name: str) -> str:
    return (
        f"{name} holds strings, and only numbers can be quantized. Convert the text to "
        "numbers, or leave those columns out."
    )
