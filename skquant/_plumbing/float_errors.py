"""Shields our arithmetic from the caller's `numpy.errstate`."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def default_errstate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For every public call, and every function that Dask runs later: tails do underflow."""

    @wraps(function)
    def shielded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        # A new context for each call, as threads cannot share one before NumPy 2.
        with np.errstate(all="warn", under="ignore"):
            return function(*args, **kwargs)

    return shielded
