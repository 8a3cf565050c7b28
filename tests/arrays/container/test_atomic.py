"""Saving over files that are protected, or someone else's."""

import errno
import os
import shutil
import stat

import pytest

from skquant import load, quantize

as_root = pytest.mark.skipif(getattr(os, "geteuid", lambda: 1)() != 0, reason="gives files away")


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


def refuse(*_):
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
