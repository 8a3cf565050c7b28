"""Replaces a file only once its new contents are whole on disk."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from skquant._arrays.container.permissions import PRIVATE, copy_permissions

FilePath = str | os.PathLike[str]

# Windows cannot replace a file while anyone has it open or mapped.
OPEN_FILES_ARE_LOCKED = os.name == "nt"

_ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_READ_AND_WRITE_FOR_ALL = 0o666  # the usual mode of a new file, which the umask then narrows
_FORBIDDEN = errno.EACCES, errno.EPERM, errno.EROFS
# A file that is mounted on its own, as in a container, is busy or on another device.
_RENAME_REFUSED = *_FORBIDDEN, errno.EBUSY, errno.EXDEV, errno.ENOTSUP, errno.ENOSYS


@contextmanager
def open_atomically(path: FilePath) -> Iterator[BinaryIO]:
    """A new file that takes the place and the permissions of ``path`` if the block succeeds.

    Where it cannot take either, its contents are copied into the old file, which keeps both.
    """
    target = Path(os.path.realpath(path))  # so that a link keeps pointing at the new contents
    exists = _check_target(path, target)
    temporary = target.with_name(f".skquant-{secrets.token_hex(8)}.tmp")
    is_only_copy = False
    try:
        with _create(temporary, PRIVATE if exists else _READ_AND_WRITE_FOR_ALL) as file:
            yield file
            file.flush()
            # The old file may have been deleted meanwhile.
            can_stand_in = not (exists and target.exists()) or copy_permissions(target, temporary)
            os.fsync(file.fileno())
        if not (can_stand_in and _rename(temporary, target)):
            with temporary.open("rb") as source, _open_in_place(target) as file:
                is_only_copy = True
                _refill(file, source)
            is_only_copy = False
    except BaseException as error:
        if is_only_copy:
            error.add_note(
                f"{target} may be incomplete. Its new contents are whole in {temporary}."
            )
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(temporary)):
            error.filename = os.fspath(path)  # the temporary name means nothing to the user
            del error.filename2
        raise
    finally:
        if not is_only_copy:
            with suppress(OSError):
                temporary.unlink()


def _check_target(path: FilePath, target: Path) -> bool:
    """Whether there is an old file."""
    try:
        mode = target.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        mode = None
    if os.fsdecode(path).endswith(("/", os.sep)) or not (mode is None or stat.S_ISREG(mode)):
        raise OSError(
            f"Cannot save to {os.fspath(path)!r}: it is not a regular file. To write to a pipe or "
            "a device, open it and pass the open file."
        )
    if mode is None:
        return False
    # A rename asks only for the folder's permission, and would pass over the file's own.
    effective_ids = os.access in os.supports_effective_ids
    if not (mode & _ANY_WRITER and os.access(target, os.W_OK, effective_ids=effective_ids)):
        advice = "The file is read-only. Make it writable, or save under another name"
        raise PermissionError(errno.EACCES, advice, os.fspath(path))
    return True


def _create(temporary: Path, mode: int) -> BinaryIO:
    try:
        return open(temporary, "xb", opener=partial(os.open, mode=mode))
    except OSError as error:
        if error.errno in _FORBIDDEN:
            error.strerror = (
                f"The folder {str(temporary.parent)!r} takes no new file ({error.strerror}), and "
                "a safe save needs one. Make the folder writable, or open the file yourself and "
                "pass it, to write in place"
            )
        raise


def _rename(temporary: Path, target: Path) -> bool:
    """False if the system refuses."""
    try:
        temporary.replace(target)
    except OSError as error:
        if error.errno not in _RENAME_REFUSED:
            raise
        if OPEN_FILES_ARE_LOCKED:  # writing in place would change the file under its reader
            error.strerror = (
                f"The file cannot be replaced in the folder {str(target.parent)!r} "
                f"({error.strerror}). If it is open or mapped, close it first"
            )
            raise
        return False
    return True


def _open_in_place(target: Path) -> BinaryIO:
    """Without truncating, so that the space which the old file holds is not given up first."""
    return os.fdopen(os.open(target, os.O_WRONLY), "wb") if target.exists() else target.open("xb")


def _refill(file: BinaryIO, source: BinaryIO) -> None:
    shutil.copyfileobj(source, file)
    file.truncate()
    file.flush()
    os.fsync(file.fileno())
