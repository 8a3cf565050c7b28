"""What ``dask.array.from_array(q)`` needs, and `QuantizedArray.to_dask` does not.

A release promised that `from_array` sends a mapped array to the workers as its path, while a
user's own pickle of the same object holds the bytes. Dask offers no hook that tells the two apart,
so this module looks at the call stack. That is brittle, and it stays only for the programs that
rely on it: build nothing new on it. Where it fails, the bytes travel, which is slow but right.
"""

import inspect
import sys

# What Dask pickles through to reach other processes, and what may lie between it and an array.
_DASK_SENDERS = ("distributed.protocol.pickle", "dask.local")
_WRAPPER = ("dask.array", "from_array")
_PICKLERS = ("skquant", "pickle", "copyreg", "cloudpickle")


def dask_is_sending() -> bool:
    """Whether the pickle being made is Dask's, for another process, and not one to be kept."""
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


def dask_merges_equal_tokens() -> bool:
    """Under ``array.query-planning``, `from_array` reuses any wrapper with the same token."""
    return hasattr(getattr(sys.modules.get("dask.array"), "Array", None), "expr")
