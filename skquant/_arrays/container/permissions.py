"""Gives a new file the owner, mode, access control list and extended attributes of an old one."""

import errno
import os
import stat
from pathlib import Path

PRIVATE = stat.S_IRUSR | stat.S_IWUSR

# These vouch for the old contents, and the kernel drops or renews them on any write.
_TIED_TO_CONTENTS = {"security.capability", "security.evm", "security.ima"}


def copy_permissions(old: Path, new: Path) -> bool:
    """Whether ``new``, which must be private, could be made to match ``old`` in everything.

    In this order, ``new`` is never open to anyone who has no access to ``old``.
    """
    try:
        wanted, found = old.stat(), new.stat()
        if (found.st_uid, found.st_gid) != (wanted.st_uid, wanted.st_gid):
            os.chown(new, wanted.st_uid, wanted.st_gid)
        _copy_attributes(old, new)
        if new.stat().st_mode != wanted.st_mode:
            new.chmod(stat.S_IMODE(wanted.st_mode))
        # Some file systems accept these calls and ignore them.
        found = new.stat()
    except OSError:
        return False
    return all(
        getattr(found, key) == getattr(wanted, key) for key in ("st_uid", "st_gid", "st_mode")
    )


def _copy_attributes(old: Path, new: Path) -> None:
    """Linux keeps a file's access control list as one of its extended attributes."""
    wanted, found = _attributes(old), _attributes(new)
    for name in found.keys() - wanted.keys():  # such as a list inherited from the folder
        os.removexattr(new, name)
    for name, value in wanted.items():
        if found.get(name) != value:
            os.setxattr(new, name, value)


def _attributes(path: Path) -> dict[str, bytes]:
    try:
        names = os.listxattr(path) if hasattr(os, "listxattr") else []
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        names = []
    return {name: os.getxattr(path, name) for name in names if name not in _TIED_TO_CONTENTS}
