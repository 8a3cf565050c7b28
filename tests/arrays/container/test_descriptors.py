"""Paths that name a descriptor are written in place, after what is there."""

import io
import os
import subprocess
import sys
import tempfile

import pytest

from skquant import load, quantize, save_arrays

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/fd and /proc")

Q = quantize([1.0, 2.0, 4.0], max_error=0)


@pytest.fixture(params=[Q.save, lambda file: save_arrays(file, {"q": Q})], ids=["array", "archive"])
def save(request):
    return request.param


@pytest.fixture
def expected(save):
    save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("mode", ["ab", "r+b"])
def test_standard_output_into_a_log(tmp_path, mode):
    Q.save(tmp_path / "q")
    (log := tmp_path / "log").write_bytes(b"old ")
    code = (
        "import sys, skquant; sys.stdout.buffer.write(b'before ');"
        "skquant.load(sys.argv[1]).save('/dev/stdout'); print(' after')"
    )
    with log.open(mode) as file:
        file.seek(0, os.SEEK_END)
        subprocess.run([sys.executable, "-c", code, tmp_path / "q"], stdout=file, check=True)
    assert log.read_bytes() == b"old before " + Q.tobytes() + b" after\n"


@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd", "link"])
def test_an_unlinked_file(tmp_path, save, expected, folder):
    with tempfile.TemporaryFile(buffering=0, dir=tmp_path) as file:
        file.write(b"old")
        file.seek(0)
        path = f"{folder}/{file.fileno()}"
        if folder == "link":
            (path := tmp_path / "link").symlink_to(f"/dev/fd/{file.fileno()}")
        save(path)
        file.write(b"next")
        file.seek(0)
        assert file.read() == b"old" + expected + b"next"
    assert {path.name for path in tmp_path.iterdir()} <= {"link"}


def test_another_processs_descriptor(tmp_path, save, expected):
    (log := tmp_path / "log").write_bytes(b"old")
    with log.open("ab") as file, subprocess.Popen("cat", stdin=subprocess.PIPE, stdout=file) as cat:
        save(f"/proc/{cat.pid}/fd/1")
    assert log.read_bytes() == b"old" + expected


def test_a_pipe_gets_nothing_of_a_refused_archive():
    source, sink = os.pipe()
    with pytest.raises(TypeError, match="Entry 'bad'"):
        save_arrays(f"/dev/fd/{sink}", {"good": Q, "bad": None})
    Q.save(f"/dev/fd/{sink}")
    assert load(f"/dev/fd/{source}").tobytes() == Q.tobytes()
    os.close(source)
    os.close(sink)


def test_a_descriptor_that_cannot_be_written(tmp_path, save):
    (path := tmp_path / "input").write_bytes(b"old")
    with path.open("rb") as file:
        name = f"/dev/fd/{file.fileno()}"
        with pytest.raises(OSError, match=f"not open for writing: '{name}'"):
            save(name)
    with pytest.raises(OSError, match=f"not open for writing: '{name}'"):
        save(name)
    assert path.read_bytes() == b"old"
