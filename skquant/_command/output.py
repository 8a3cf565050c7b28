"""The output file, which appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from skquant._command.errors import CommandError, concerning


@contextmanager
def replacing(output: Path, source: Path, force: bool) -> Iterator[Path]:
    """Give the path of an empty file, which becomes ``output`` if the block succeeds."""
    target = Path(os.path.realpath(output))  # so that a link keeps pointing at the new contents
    temporary = target.with_name(f".skquant-{secrets.token_hex(8)}.tmp")
    try:
        with concerning(output):
            _check(output, source, force)
            if not target.parent.is_dir():
                raise ValueError(f"The folder {target.parent} does not exist.")
            temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            _check(output, source, force)  # Another program may have made it meanwhile.
            if target.exists():
                _copy_access(target, temporary)
            temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _check(output: Path, source: Path, force: bool) -> None:
    if not output.exists():
        return
    if not output.is_file():
        raise CommandError(f"{output} is not a regular file. Name a file to write.")
    if source.exists() and output.samefile(source):
        raise CommandError(f"{output} is the input itself. Name another file to write.")
    if not force:
        raise CommandError(f"{output} exists. Pass --force to replace it.")
    if not os.access(output, os.W_OK):
        raise CommandError(f"{output} is read-only. Make it writable, or name another file.")


def _copy_access(old: Path, new: Path) -> None:
    if hasattr(os, "chown"):
        status = old.stat()
        for owner in (-1, status.st_uid):  # Anyone may set a group of theirs, but not an owner.
            with suppress(OSError):
                os.chown(new, owner, status.st_gid)
    with suppress(OSError):  # Some file systems have no permissions.
        shutil.copystat(old, new)  # On Linux this brings the access control list too.
    os.utime(new)
