"""Saving over files that are protected, or someone else's."""

import errno
import os
import shutil
import stat
import struct
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from skquant import load, load_arrays, quantize, save_arrays
from skquant._arrays.container import atomic

as_root = pytest.mark.skipif(getattr(os, "geteuid", lambda: 1)() != 0, reason="gives files away")

ACL, DEFAULT_ACL = "system.posix_acl_access", "system.posix_acl_default"
NOBODY = 65534
# Linux's layout: a version, then a tag, rights and an id for each entry. The owner and user 4321
# may read and write, and the group and all others may not.
ONE_MORE_USER = struct.pack("<I", 2) + b"".join(
    struct.pack("<HHi", *entry)
    for entry in [(1, 6, -1), (2, 6, 4321), (4, 0, -1), (16, 6, -1), (32, 0, -1)]
)


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.skq"
    path.write_bytes(b"old" * 9999)
    return path


@pytest.fixture
def others(old):
    os.chown(old, 1234, 5678)
    old.chmod(0o664)
    return old


def refuse(*_, **__):
    raise PermissionError(errno.EPERM, "not permitted")


def test_a_read_only_file_is_kept(old, g):
    old.chmod(0o444)
    with pytest.raises(PermissionError, match=r"read-only.*old\.skq"):
        quantize(g).save(old)
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"old" * 9999, [old])


@as_root
@pytest.mark.parametrize("may_give_away", [True, False])
def test_owner_group_and_mode_are_kept(others, g, monkeypatch, may_give_away):
    if not may_give_away:
        monkeypatch.setattr(os, "chown", refuse)
    quantize(g).save(others)
    status = others.stat()
    assert (status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)) == (1234, 5678, 0o664)
    assert (others.read_bytes(), list(others.parent.iterdir())) == (quantize(g).tobytes(), [others])


@as_root
def test_a_failed_refill_says_where_the_contents_are(others, g, monkeypatch):
    monkeypatch.setattr(os, "chown", refuse)
    monkeypatch.setattr(shutil, "copyfileobj", refuse)
    with pytest.raises(PermissionError) as caught:
        quantize(g).save(others)
    (kept,) = set(others.parent.iterdir()) - {others}
    assert str(kept) in caught.value.__notes__[0]
    assert load(kept).tobytes() == quantize(g).tobytes()


@pytest.mark.parametrize("folder", ["absent", "old.skq"])
def test_an_error_names_the_target(old, g, folder):
    with pytest.raises(OSError, match=r"new\.skq'$") as caught:
        quantize(g).save(old.parent / folder / "new.skq")
    assert ".tmp" not in str(caught.value)


@pytest.fixture(params=["array", "archive"])
def save(request, g):
    """Saves to a path, and checks what arrived."""
    q = quantize(g)

    def save_and_check(path):
        if request.param == "array":
            q.save(path)
            assert path.read_bytes() == q.tobytes()
        else:
            save_arrays(path, {"q": q})
            assert load_arrays(path)["q"].tobytes() == q.tobytes()
        assert list(path.parent.iterdir()) == [path]

    return save_and_check


def set_attribute(path, name, value):
    try:
        os.setxattr(path, name, value)
    except (AttributeError, OSError):
        pytest.skip(f"this file system has no {name}")


def rights(path):
    status, attributes = path.stat(), {name: os.getxattr(path, name) for name in os.listxattr(path)}
    return status.st_uid, status.st_gid, status.st_mode, attributes


@pytest.mark.parametrize("refused", [None, "setxattr", "replace"])
def test_an_access_list_and_attributes_are_kept(old, save, monkeypatch, refused):
    old.chmod(0o600)
    set_attribute(old, ACL, ONE_MORE_USER)
    set_attribute(old, "user.origin", b"run 7")
    before, inode = rights(old), old.stat().st_ino
    if refused:
        monkeypatch.setattr(os, refused, refuse)
    save(old)
    assert rights(old) == before
    assert (old.stat().st_ino == inode) == bool(refused)  # in place only as a last resort


def test_the_folders_default_list_reaches_only_new_files(old, save):
    old.chmod(0o660)
    set_attribute(old.parent, DEFAULT_ACL, ONE_MORE_USER)
    before = rights(old)
    save(old)
    assert rights(old) == before
    old.unlink()
    save(old)
    assert os.getxattr(old, ACL) == ONE_MORE_USER


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX modes")
def test_a_private_files_new_contents_are_never_exposed(old, monkeypatch):
    old.chmod(0o600)
    modes, create = [], os.open

    def watched(*arguments, **options):
        modes.append(os.fstat(descriptor := create(*arguments, **options)).st_mode & 0o777)
        return descriptor

    monkeypatch.setattr(os, "open", watched)
    save_arrays(old, {})
    assert modes == [0o600]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX modes")
@pytest.mark.parametrize("chmod", [refuse, lambda *_, **__: None], ids=["refused", "ignored"])
def test_a_mode_that_cannot_be_set_is_kept(old, save, monkeypatch, chmod):
    old.chmod(0o664)
    monkeypatch.setattr(os, "chmod", chmod)
    save(old)
    assert stat.S_IMODE(old.stat().st_mode) == 0o664


@pytest.mark.parametrize("code", [errno.EBUSY, errno.EXDEV, errno.EPERM])
@pytest.mark.parametrize("exists", [True, False])
def test_a_refused_rename(old, save, monkeypatch, code, exists):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    if not exists:
        old.unlink()
    monkeypatch.setattr(atomic, "OPEN_FILES_ARE_LOCKED", False)
    monkeypatch.setattr(os, "replace", fail)
    save(old)


def test_a_locked_file_is_not_changed_under_its_reader(old, save, monkeypatch):
    monkeypatch.setattr(atomic, "OPEN_FILES_ARE_LOCKED", True)
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(PermissionError, match="close it first"):
        save(old)
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"old" * 9999, [old])


@pytest.mark.skipif(os.name == "nt", reason="a mapped file is locked there")
def test_a_mapped_array_notices_a_refill(old, g, monkeypatch):
    quantize(g).save(old)
    mapped = load(old, mmap=True)
    monkeypatch.setattr(os, "replace", refuse)
    mapped.save(old)
    assert mapped[5] == quantize(g)[5]
    quantize(1000 * g).save(old)
    with pytest.raises(ValueError, match="overwritten"):
        mapped[5]


@contextmanager
def without_root():
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX modes")
def test_a_read_only_folder_is_named(save):
    with tempfile.TemporaryDirectory() as name:  # pytest's folders are closed to other users
        path = Path(name).resolve() / "x"
        save(path)
        before = path.read_bytes()
        path.chmod(0o666)
        path.parent.chmod(0o555)
        with without_root(), pytest.raises(PermissionError, match=f"folder '{path.parent}'"):
            save(path)
        assert path.read_bytes() == before
