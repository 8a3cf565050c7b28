"""Replaces a file only once its new contents are whole on disk."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

FilePath = str | os.PathLike[str]

_ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@contextmanager
def open_atomically(path: FilePath) -> Iterator[BinaryIO]:
    """A new file that takes the place, owner and mode of ``path`` if the block succeeds."""
    target = Path(path).resolve()  # so that a link keeps pointing at the new contents
    old = _check_target(path, target)
    temporary = target.with_name(f".skquant-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            can_stand_in = old is None or _take_owner_and_mode(temporary, old)
            yield file
            _flush_to_disk(file)
        if can_stand_in:
            temporary.replace(target)
        else:
            _copy_into(target, temporary)
    except OSError as error:
        if error.errno is not None and error.filename in (None, str(temporary)):
            error.filename = os.fspath(path)  # the temporary name means nothing to the user
            del error.filename2
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def _check_target(path: FilePath, target: Path) -> os.stat_result | None:
    if os.fsdecode(path).endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
        raise OSError(f"Cannot save to {os.fspath(path)!r}: it is not a regular file.")
    if not target.exists():
        return None
    old = target.stat()
    # A rename asks only for the folder's permission, and would pass over the file's own.
    effective_ids = os.access in os.supports_effective_ids
    if not (old.st_mode & _ANY_WRITER and os.access(target, os.W_OK, effective_ids=effective_ids)):
        advice = "The file is read-only. Make it writable, or save under another name"
        raise PermissionError(errno.EACCES, advice, os.fspath(path))
    return old


def _take_owner_and_mode(temporary: Path, old: os.stat_result) -> bool:
    new = temporary.stat()
    if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
        try:
            os.chown(temporary, old.st_uid, old.st_gid)
        except OSError:
            temporary.chmod(stat.S_IRUSR | stat.S_IWUSR)
            return False
    temporary.chmod(stat.S_IMODE(old.st_mode))
    return True


def _copy_into(target: Path, temporary: Path) -> None:
    """Only root can give a file away, so another user's file stays theirs by being refilled."""
    whole = temporary.replace(temporary.with_suffix(".saved"))
    try:
        with whole.open("rb") as source, target.open("r+b") as file:
            shutil.copyfileobj(source, file)
            file.truncate()
            _flush_to_disk(file)
    except BaseException as error:
        error.add_note(f"{target} may be incomplete. Its new contents are whole in {whole}.")
        raise
    whole.unlink()


def _flush_to_disk(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())
