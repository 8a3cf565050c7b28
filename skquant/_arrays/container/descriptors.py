"""Paths such as ``/dev/stdout`` and ``/dev/fd/3``, which name an open file and not a place."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from skquant._arrays.container.atomic import FilePath

_DESCRIPTOR = re.compile(r"(?:/dev|(/proc/\d+)(?:/task/\d+)?)/fd/(\d+)", re.ASCII)
_MOST_LINKS = 40  # as many as Linux follows


class Descriptor(NamedTuple):
    path: str  # as the user gave it
    number: int
    is_ours: bool  # and not another process's


def find_descriptor(path: FilePath) -> Descriptor | None:
    """Links are followed one at a time, since a descriptor is itself a link to its file."""
    step = Path(path)
    for _ in range(_MOST_LINKS):
        step = Path(os.path.realpath(step.parent), step.name)
        if match := _DESCRIPTOR.fullmatch(str(step)):
            is_ours = match[1] in (None, os.path.realpath("/proc/self"))
            return Descriptor(os.fspath(path), int(match[2]), is_ours)
        if not step.is_symlink():
            break
        step = step.parent / step.readlink()
    return None


@contextmanager
def open_at_end(descriptor: Descriptor) -> Iterator[BinaryIO]:
    """Our descriptor is used as it is, so that whoever writes to it next goes on after us."""
    path, number, is_ours = descriptor
    try:
        if is_ours:
            _flush_prints_to(number)
        with open(number if is_ours else path, "ab", buffering=0, closefd=not is_ours) as file:
            yield file
    except OSError as error:
        if error.errno == errno.EBADF:
            error.strerror = "The descriptor is not open for writing"
        if error.errno and error.filename in (None, number):
            error.filename = path
        raise


def _flush_prints_to(number: int) -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError):  # it may be None, closed, or no real file
            if stream.fileno() == number:
                stream.flush()
