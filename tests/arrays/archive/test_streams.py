"""Archives among other data in one stream, and saves that are interrupted."""

import gc
import gzip
import io
import itertools
import sys
import tarfile
import zipfile

import numpy as np
import pytest

from skquant import load, load_arrays, quantize, save_arrays

Q = quantize(np.arange(9.0), max_error=0)


def archive_of(**arrays):
    save_arrays(file := io.BytesIO(), arrays)
    return file.getvalue()


INNER = archive_of(inner=[0])
# The first holds an archive as its values, and the last is longer than ZIP readers look back.
ARCHIVES = [archive_of(a=np.frombuffer(INNER, np.uint8)), archive_of(), archive_of(c=range(9999))]
NAMES = [["a"], [], ["c"]]


@pytest.mark.parametrize("kind", ["memory", "file", "mapped"])
@pytest.mark.parametrize("tail", [b"", b"tail", bytes(70_000)], ids=len)
def test_archives_and_arrays_follow_each_other(tmp_path, kind, tail):
    (path := tmp_path / "x").write_bytes(Q.tobytes().join([b"", *ARCHIVES]) + tail)
    with io.BytesIO(path.read_bytes()) if kind == "memory" else path.open("rb") as file:
        for names in NAMES:
            assert load(file).tobytes() == Q.tobytes()
            assert list(dict(load_arrays(file, mmap=kind == "mapped"))) == names
        assert file.read() == tail


def test_a_path_or_a_compressed_stream_gives_the_first(tmp_path):
    (path := tmp_path / "x").write_bytes(b"".join(ARCHIVES))
    with gzip.open(io.BytesIO(gzip.compress(path.read_bytes()))) as stream:
        for file in (path, stream):
            assert load_arrays(file)["a"].tobytes() == INNER


def test_zip64_archives_follow_each_other(monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP_FILECOUNT_LIMIT", 0)
    file = io.BytesIO(archive_of(a=[1]) + archive_of(b=[2]))
    assert b"PK\6\6" in file.getvalue()
    assert [list(dict(load_arrays(file))) for _ in "ab"] == [["a"], ["b"]]


@pytest.mark.parametrize("position", [0, 10, 6 + len(INNER)])
def test_the_only_archive_is_found_from_anywhere(position):
    file = io.BytesIO(b"prefix" + INNER)
    file.seek(position)
    assert list(load_arrays(file)) == ["inner"]


@pytest.mark.parametrize("position", [0, 10, 6 + 2 * len(INNER)])
def test_among_several_none_is_guessed(position):
    file = io.BytesIO(b"prefix" + 2 * INNER)
    file.seek(position)
    with pytest.raises(ValueError, match="several archives"):
        load_arrays(file)


@pytest.mark.parametrize("data", [ARCHIVES[0][:-30], ARCHIVES[2][:-30] + INNER], ids=len)
def test_no_other_archive_stands_in_for_a_truncated_one(data):
    with pytest.raises(ValueError, match="truncated"):
        load_arrays(io.BytesIO(data))


@pytest.mark.parametrize("mode", ["r|", "r|gz", "r:", "r:gz"])
def test_members_of_a_tar_file(mode):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=f"w{mode[1:]}") as tar:
        for data in ARCHIVES:
            member = tarfile.TarInfo("x")
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    packed.seek(0)
    with tarfile.open(fileobj=packed, mode=mode) as tar:
        found = [list(dict(load_arrays(tar.extractfile(member)))) for member in tar]
    assert found == NAMES


def interrupted(call, at_line):
    """Raises KeyboardInterrupt, as Ctrl-C would, at one of the lines that write the ZIP file."""
    lines, previous = itertools.count(), sys.gettrace()

    def trace(frame, event, _):
        module = frame.f_globals.get("__name__")
        if module not in ("zipfile", save_arrays.__module__) or frame.f_code.co_name == "__del__":
            return None
        if event == "line" and next(lines) == at_line:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


# On Python 3.13, a member's file that was interrupted half-built complains when it is collected.
@pytest.mark.filterwarnings("ignore:Exception ignored.*_ZipWriteFile")
def test_ctrl_c_at_any_line_stays_ctrl_c(tmp_path):
    (path := tmp_path / "x").write_bytes(b"old")
    whole = archive_of(q=Q)
    for line in itertools.count():
        if not interrupted(lambda: save_arrays(path, {"q": Q}), line):
            break
        assert path.read_bytes() in (b"old", whole)
        assert list(tmp_path.iterdir()) == [path]
    gc.collect()
    assert line > 100


def test_ctrl_c_that_also_ends_the_reader_of_a_pipe():
    class Pipe:
        n_writes = 0

        def write(self, data):
            self.n_writes += 1
            if self.n_writes > 1:
                raise KeyboardInterrupt if self.n_writes == 2 else BrokenPipeError

    with pytest.raises(KeyboardInterrupt):
        save_arrays(pipe := Pipe(), {"q": Q})
    gc.collect()
    assert pipe.n_writes == 2
