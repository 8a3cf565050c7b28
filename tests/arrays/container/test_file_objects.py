"""Streams in the place of paths, for an array and for an archive; and closing."""

import gzip
import io
import os
import pickle
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import load, load_arrays, quantize, save_arrays

VERSION1 = Path(__file__).parents[2] / "stored" / "v1" / "two_pages.skq"
Q = quantize(np.random.default_rng(0).standard_normal((700, 300)))  # more than a pipe holds


class Trickle(io.RawIOBase):
    """Moves a few bytes a call, as a socket may."""

    def __init__(self, data=b""):
        self.inner = io.BytesIO(data)

    def readinto(self, buffer):
        return self.inner.readinto(memoryview(buffer)[:999])

    def write(self, data):
        return self.inner.write(data[:999])


@pytest.fixture(params=["array", "archive"])
def kind(request):
    """How to write Q, and how to read it."""
    if request.param == "array":
        return Q.save, load
    return (
        lambda file: save_arrays(file, {"a": np.arange(3), "q": Q}),
        lambda file, **options: load_arrays(file, **options)["q"],
    )


@pytest.mark.parametrize("opener", [open, gzip.open, fsspec.open])
def test_open_files(kind, opener, tmp_path):
    (write, read), path = kind, str(tmp_path / "x")
    with opener(path, "wb") as file:
        write(file)
        assert not file.closed
    with opener(path, "rb") as file:
        found = read(file)
        assert not file.closed
    assert found.tobytes() == Q.tobytes()


@pytest.mark.parametrize("wrap", [lambda file, _: file, gzip.open], ids=["plain", "gzip"])
def test_a_pipe(kind, wrap):
    (write, read), (source, sink) = kind, os.pipe()

    def send():
        with os.fdopen(sink, "wb") as pipe, wrap(pipe, "wb") as file:
            write(file)

    with ThreadPoolExecutor() as pool, os.fdopen(source, "rb", buffering=0) as pipe:
        sent = pool.submit(send)
        assert read(wrap(pipe, "rb")).tobytes() == Q.tobytes()
        sent.result()


def test_short_reads_and_writes_give_the_bytes_of_a_path(kind, tmp_path):
    write, read = kind
    write(file := Trickle())
    write(tmp_path / "x")
    assert file.inner.getvalue() == (tmp_path / "x").read_bytes()
    assert read(Trickle(file.inner.getvalue())).tobytes() == Q.tobytes()


@pytest.mark.parametrize("mmap", [False, True])
def test_arrays_follow_each_other_in_one_file(mmap):
    arrays = [Q, load(VERSION1), quantize([1, 2], max_error=0), quantize([])]
    with tempfile.TemporaryFile() as file:
        file.write(b"odd")
        for array in arrays:
            array.save(file)
        file.seek(3)
        found = [load(file, mmap=mmap) for _ in arrays]
        assert file.read() == b""
    assert [q.tobytes() for q in found] == [q.tobytes() for q in arrays]


def test_a_stream_that_is_cut_short():
    data = quantize(np.arange(300.0)).tobytes()
    cuts = [io.BytesIO(data[:length]) for length in range(len(data))]
    for file in [*cuts, gzip.open(io.BytesIO(gzip.compress(data)[:-30]))]:  # noqa: SIM115
        with pytest.raises(ValueError, match="truncated"):
            load(file)


def test_what_is_no_binary_file_is_refused(kind, tmp_path):
    write, read = kind
    for call in (write, read):
        with pytest.raises(TypeError, match="text mode"):
            call(io.StringIO())
        with pytest.raises(TypeError, match="a path or an open binary file, got int"):
            call(3)
    with (tmp_path / "x").open("wb") as file, pytest.raises(OSError, match="mode 'rb'"):
        read(file)
    with gzip.open(tmp_path / "x", "wb") as file:
        write(file)
    with gzip.open(tmp_path / "x") as file, pytest.raises(ValueError, match="needs a file on disk"):
        read(file, mmap=True)


def test_path_is_another_name_for_file(tmp_path):
    Q.save(path=tmp_path / "a")
    Q.save(file=tmp_path / "b")
    assert load(path=tmp_path / "b").tobytes() == load(file=tmp_path / "a").tobytes()
    for call in (Q.save, lambda: load(tmp_path / "a", path=tmp_path / "b")):
        with pytest.raises(TypeError, match="one file"):
            call()


@pytest.fixture
def path(kind, tmp_path):
    kind[0](tmp_path / "x")
    return tmp_path / "x"


@pytest.mark.parametrize("mmap", [False, True])
def test_use_after_close(kind, path, mmap):
    with kind[1](path, mmap=mmap) as q:
        rows, unfinished = q[3:5], iter(q)
    q.close()
    assert_array_equal(rows, Q[3:5])
    assert repr(q) == repr(Q)
    uses = [q.dequantize, q.tobytes, q.__enter__, lambda: q[:0], lambda: next(unfinished)]
    for use in [*uses, lambda: pickle.dumps(q), lambda: q.save(path), lambda: np.asarray(q)]:
        with pytest.raises(ValueError, match="closed"):
            use()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's mappings")
def test_close_unmaps_the_file(kind, path):
    with kind[1](path, mmap=True) as q:
        kept = q[[5, 1]], q[2], iter(q)
        assert str(path) in Path("/proc/self/maps").read_text()
    assert str(path) not in Path("/proc/self/maps").read_text(), kept


def test_closing_while_threads_read(kind, path):
    q, expected = kind[1](path, mmap=True), Q[::3]

    def read(number):
        if number == 20:
            q.close()
        try:
            return np.array_equal(q[::3], expected)
        except ValueError as error:
            return str(error)

    with ThreadPoolExecutor(4) as pool:
        outcomes = set(pool.map(read, range(40)))
    assert outcomes == {True, "The QuantizedArray is closed. Load it again."}


@pytest.mark.skipif(sys.platform == "win32", reason="a mapped file cannot be cut there")
def test_a_mapped_file_that_is_cut_short(kind, path):
    q = kind[1](path, mmap=True)
    os.truncate(path, 100)
    with pytest.raises(ValueError, match="cut short"):
        q[-1]
