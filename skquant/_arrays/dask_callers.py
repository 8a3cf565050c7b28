"""Tells Dask's calls from a user's, so that a mapped array can travel to workers as a path."""

import inspect

# What Dask pickles through to reach other processes, and what may lie between it and an array.
_DASK_SENDERS = ("distributed.protocol.pickle", "dask.local")
_WRAPPER = ("dask.array", "from_array")
_PICKLERS = ("skquant", "pickle", "copyreg", "cloudpickle")


def dask_is_sending() -> bool:
    """Whether the pickle being made is Dask's, for another process, and not one to be kept.

    Dask pickles a graph as any user would, and offers no hook, so only the caller tells.
    """
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PICKLERS:
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__") in _DASK_SENDERS


def dask_array_is_wrapping() -> bool:
    """Whether `dask.array.from_array` is among the callers."""
    frame = inspect.currentframe()
    while frame and (frame.f_globals.get("__package__"), frame.f_code.co_name) != _WRAPPER:
        frame = frame.f_back
    return frame is not None
