"""Checks of arguments."""

import math
from collections.abc import Collection
from numbers import Integral
from typing import Any

from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import as_real_array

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
