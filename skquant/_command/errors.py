"""Errors and warnings as single lines that name the file or the array that they are about."""

import errno
import os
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
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return f"There is no room to write the output ({os.strerror(error.errno)})."
    if isinstance(error, OSError) and error.errno:
        return f"{os.strerror(error.errno)}."  # HDF5's own text for it runs over several lines.
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    is_explained = isinstance(error, CommandError | ValueError | OSError | ImportError)
    return str(error) if is_explained else f"{type(error).__name__}: {error}"
