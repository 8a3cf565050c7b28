"""Raises an error from inside HDF5's call to the encoder, once HDF5 has returned.

The error cannot travel through HDF5: `encode_chunk` in plugin/filter.c says why. But a thread's
profile function may raise an exception as a call ends, so one is set until it has done that.
"""

import inspect
import sys
from types import FrameType
from typing import Any


class _Alarm:
    """Raises when ``caller`` returns, or else when its next call to h5py or a built-in does.

    Other functions that seem to be called from there may be finalisers, whose errors are
    discarded, or the methods of a file object that HDF5 is still writing to.
    """

    def __init__(self, error: BaseException, caller: FrameType) -> None:
        self._error, self._caller = error, caller

    def __call__(self, frame: FrameType, event: str, _: Any) -> None:
        leaves_h5py = event == "return" and frame.f_back is self._caller and _is_in(frame, "h5py")
        if leaves_h5py or (frame is self._caller and event in ("return", "c_return")):
            raise self._error  # This also makes Python remove the profile function.


def raise_after_hdf5(error: BaseException) -> None:
    """The error is raised in the code that called h5py, so h5py finishes and files do close."""
    error.add_note(
        "This came from skquant's HDF5 filter, while HDF5 wrote a chunk. The chunks that were not "
        "encoded are stored exactly, without compression."
    )
    caller = inspect.currentframe()
    while caller and _is_in(caller, "skquant.hdf5", "h5py"):
        caller = caller.f_back
    if caller is None:  # as when a thread ends while it holds a dataset
        sys.excepthook(type(error), error, error.__traceback__)
    elif not is_error_waiting():
        sys.setprofile(_Alarm(error, caller))


def is_error_waiting() -> bool:
    """Whether this thread has an error that is yet to be raised."""
    return isinstance(sys.getprofile(), _Alarm)


def _is_in(frame: FrameType, *packages: str) -> bool:
    module = f"{frame.f_globals.get('__name__')}."
    return any(module.startswith(f"{package}.") for package in packages)
