"""Errors and warnings as single lines that name the file or the array that they are about."""

import errno
import os
import re
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from skquant._command.terminal import tell

_EXTRAS = {
    "h5netcdf": "hdf5",
    "h5py": "hdf5",
    "ml_dtypes": "safetensors",
    "safetensors": "safetensors",
}
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class CommandError(Exception):
    """Its message is complete."""


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Put ``subject`` before any warning, and before any error that has no subject yet."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
    except (CommandError, BrokenPipeError):
        raise
    except Exception as error:
        raise CommandError(f"{subject}: {describe(error)}") from error
    # An array that is coded in chunks could give the same kind of warning for each.
    for warning in {warning.category: warning for warning in reversed(caught)}.values():
        tell(f"warning: {subject}: {warning.message}")


def describe(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name in _EXTRAS:
        return f"This file needs {error.name}: pip install 'skquant[{_EXTRAS[error.name]}]'"
    if number := _system_error_number(error):
        cause = os.strerror(number)
        return f"There is no room for the output ({cause})." if number in _NO_ROOM else f"{cause}."
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    if isinstance(error, KeyError | RuntimeError | OSError) and _is_from_hdf5(error):
        return f"The file is damaged, or HDF5 cannot read it. {error.args[0]}"
    is_explained = isinstance(error, CommandError | ValueError | OSError | ImportError)
    return str(error) if is_explained else f"{type(error).__name__}: {error}"


def _system_error_number(error: Exception) -> int | None:
    """HDF5 may give it only inside a message of several lines."""
    found = _is_from_hdf5(error) and re.search(r"errno = (\d+)", str(error))
    return int(found[1]) if found else getattr(error, "errno", None)


def _is_from_hdf5(error: Exception) -> bool:
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(frame.f_globals.get("__name__", "").startswith("h5py.") for frame in frames)
