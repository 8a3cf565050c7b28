"""Bad options, bad files and interruptions: one line, a status, and no partial output."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save_file

import skquant
from skquant._command import terminal
from skquant._command.main import main


@pytest.fixture(autouse=True)
def _files(_in_a_scratch_folder, g):
    x = g.reshape(25, 40)
    np.save("x.npy", x)
    np.savez_compressed("x.npz", a=x, b=-x)
    save_file({"a": x}, "x.safetensors")
    skquant.quantize(x, max_error=0.01).save("x.skq")
    skquant.save_arrays("x.skqz", {"a": skquant.load("x.skq"), "b": x})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("squeeze x.npy", "invalid choice"),
        ("compress x.npy", "OUT"),
        ("compress x.npy out", "needs a mode"),
        ("compress x.npz out", "needs a mode"),
        ("compress x.npy out --bits 9", "from 1 to 8"),
        ("compress x.npy out --bits 4.5", "whole number"),
        ("compress x.npy out --max-error -1", "0 or more"),
        ("compress x.npy out --max-error nan", "finite"),
        ("compress x.npy out --max-error 0,1", "'0,1'"),
        ("compress x.npy out --rtol 5", "between 0 and 1"),
        ("compress x.npy out --bits 4 --rtol 0.1", "not allowed with"),
        ("compress x.safetensors out --atol 0", "only with --rtol"),
        ("info x.npy --force", "unrecognized"),
    ],
)
def test_a_bad_option(refusal, line, cause):
    assert cause in refusal(line, status=2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"a,b\n1,2\n", "not a kind of file"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\x93NUMPY\1\0\4\0{{{{", "damaged"),
    ],
)
def test_a_foreign_file(refusal, content, cause):
    Path("y.npy").write_bytes(content)
    for line in ("compress y.npy out --bits 4", "decompress y.npy out", "compare x.npy y.npy"):
        assert "y.npy" in (message := refusal(line))
        if "decompress" not in line or cause != "damaged":
            assert cause in message


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("info gone.npy", "gone.npy: No such file"),
        ("info .", "folder"),
        ("compress x.skq out --bits 4", "compressed already"),
        ("decompress x.npy out", "needs no decompressing"),
        ("decompress x.skq gone/out.npy", "does not exist"),
        ("decompress x.skq . --force", "not a regular file"),
        ("compress x.npy x.npy --bits 4 --force", "the input itself"),
    ],
)
def test_a_wrong_path(refusal, line, cause):
    assert cause in refusal(line)


@pytest.mark.parametrize("kind", ["npy", "npz", "safetensors", "skq", "skqz"])
def test_a_damaged_file(refusal, kind):
    data = Path(f"x.{kind}").read_bytes()
    damaged = [data[:20], data[: len(data) // 2], data[:-1]]
    if kind not in ("npy", "safetensors"):  # These two have no checksums.
        middle = 3 * len(data) // 4
        damaged.append(data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :])
    for content in damaged:
        Path("bad").write_bytes(content)
        line = "decompress bad out.npz" if "skq" in kind else "compress bad out --bits 4"
        for message in (refusal(line), refusal(f"compare x.{kind} bad")):
            assert message.startswith("skquant: error: bad")
            assert "damaged" in message or "truncated" in message


def test_an_existing_output_needs_force_and_keeps_its_permissions(run, refusal):
    Path("out").write_text("precious")
    Path("out").chmod(0o640)
    mode = Path("out").stat().st_mode
    assert "--force" in refusal("decompress x.skq out")
    assert "matches no array" in refusal("compress x.npz out --bits 4 --only c --force")
    run("decompress x.skq out --force")
    assert (np.load("out").shape, Path("out").stat().st_mode) == ((25, 40), mode)


def test_a_misleading_name_gets_a_warning(run):
    run("compress x.npz out.skq --bits 4", warning="out.skq is a skquant archive")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_file(refusal, monkeypatch, number):
    compare, calls = skquant.compare, []

    def interrupt_the_second(*arrays):
        if calls:
            signal.raise_signal(number)
        calls.append(arrays)
        return compare(*arrays)

    monkeypatch.setattr(skquant, "compare", interrupt_the_second)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job has none.
    try:
        assert "interrupted" in refusal("compress x.npz out --bits 4", status=128 + number)
    finally:
        signal.signal(signal.SIGINT, handler)


def test_a_missing_extra_is_named(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "safetensors", None)
    assert "pip install 'skquant[safetensors]'" in refusal("info x.safetensors")


def test_names_cannot_send_control_codes(capsys, monkeypatch, g):
    name = "a\x1b[2J\x07\x9b\u202e\nb"
    save_file({name: g.reshape(25, 40)}, "y.safetensors", metadata={name: name})
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(terminal.Progress, "advance", lambda self, _: self._draw())
    for line in [
        "compress y.safetensors y.skqz",
        "compress y.safetensors out --only c",
        "info y.skqz",
        "compare y.safetensors y.skqz",
        "compare y.skqz x.skqz",
        "info y.skqz --json",
    ]:
        main(line.split())
        shown = "".join(capsys.readouterr())
        assert r"a\x1b[2J\x07\x9b\u202e\nb" in shown or "--json" in line
        assert shown.replace("\n", "").replace("\r", "").isprintable()


def test_progress_shows_on_a_terminal_and_is_wiped(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["decompress", "x.skq", "out.npy"]) == 0
    first, *_, last = filter(None, capsys.readouterr().err.split("\r"))
    assert "0%" in first
    assert last.isspace()


def test_help_loads_neither_scipy_nor_scikit_learn():
    command = [sys.executable, "-X", "importtime", "-m", "skquant", "--help"]
    environment = os.environ | {"PYTHONPATH": str(Path(skquant.__file__).parents[1])}
    result = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    assert "decompress" in result.stdout
    assert "numpy" in result.stderr
    assert not any(name in result.stderr for name in ("scipy", "sklearn", "h5py"))
