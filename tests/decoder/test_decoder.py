"""The C decoder gives Python's bits, or a status that says why it cannot."""

import re
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.ndimage import gaussian_filter
from test_fuzz import SEEDS, mutate, put_together, take_apart
from tile_cases import CASES, made

from skquant import QuantizedArray, quantize
from skquant._kernels.dispatch import kernels

ROOT = Path(__file__).resolve().parents[2]
TYPES = list(map(np.dtype, "f2 f4 f8 c8 c16 ? i1 i2 i4 i8 u1 u2 u4 u8".split()))  # noqa: SIM905
STORED = [
    path
    for path in sorted((ROOT / "tests/stored").rglob("*"))
    if path.is_file() and path.read_bytes().startswith(b"\x89SKQ") and "v1" not in path.parts
]


@pytest.fixture(autouse=True)
def _tiles_in_python(monkeypatch):
    monkeypatch.setattr(kernels, "decode_tile", None)


def twin_of(data):
    return QuantizedArray.frombytes(data).dequantize()


def assert_decodes(c, data):
    expected = twin_of(data)
    inspected = c("inspect", data, 8 * 70)
    version, *fields = np.frombuffer(inspected.out, "<u8").tolist()
    assert (inspected.status, version) == ("ok", data[8])
    sizes = [expected.itemsize, expected.ndim, expected.size, expected.nbytes]
    shape = [*expected.shape, *[0] * (64 - expected.ndim)]
    assert fields == [TYPES.index(expected.dtype), *sizes, *shape]
    for misalignment in (0, 1):
        result = c("decode", data, expected.nbytes, misalignment=misalignment)
        assert result.status == "ok"
        assert result.out == expected.tobytes()
    rows = np.atleast_1d(expected)
    for first, stop in {
        (0, 0),
        (len(rows) // 3, -(-len(rows) * 2 // 3)),
        (len(rows) // 2, len(rows)),
    }:
        result = c("decode_rows", data, rows[first:stop].nbytes, first, stop - first)
        assert result.status == "ok"
        assert result.out == rows[first:stop].tobytes()


@pytest.mark.parametrize("path", STORED, ids=lambda path: "/".join(path.parts[-4:]))
def test_what_was_stored(c, path):
    assert_decodes(c, path.read_bytes())


@pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")  # Any array may be a poor fit.
@settings(max_examples=100)
@given(
    st.data(), st.sampled_from(TYPES), array_shapes(min_dims=0, max_dims=5, min_side=0, max_side=9)
)
def test_any_array(c, data, dtype, shape):
    x = data.draw(arrays(dtype, shape))
    modes = [{"max_error": 0}, {"max_error": 3}, {"min_sqnr": 20}, {"rtol": 0.01}]
    modes += [{"rtol": 0.1, "atol": 0.5}]
    modes += [{"bits": 1}, {"bits": 4}, {"bits": 7, "block_size": 16}] * (dtype.kind in "fc")
    mode = data.draw(st.sampled_from(modes))
    assert_decodes(c, quantize(x, **mode).tobytes())


@pytest.mark.parametrize("case", CASES)
def test_every_structure_of_tiles(c, case):
    x, mode = made(case)
    assert_decodes(c, quantize(x, **mode).tobytes())


@pytest.mark.parametrize(
    ("shape", "dtype", "mode"),
    [
        ((300, 1100), "f4", {"max_error": 0.01}),
        ((310, 290, 3), "c8", {"max_error": 0.1}),
        ((270_001,), "f2", {"max_error": 0.01}),
        ((7, 1, 19_001), "f4", {"bits": 4}),
        ((700, 101), "c16", {"bits": 5}),
        ((700, 101), "f2", {"bits": 2}),
    ],
)
def test_several_tiles_and_pages(c, rng, shape, dtype, mode):
    x = gaussian_filter(rng.standard_normal(shape), 2) * 20 + rng.standard_normal(shape[-1]) * 9
    x = np.where(x > 12, np.nan, np.where(x < -12, 0.5, x * (1 + 2j) if "c" in dtype else x))
    assert_decodes(c, quantize(x.astype(dtype), fill_value=0.5, **mode).tobytes())


def resealed(data, at, replacement):
    header, *parts = take_apart(data)
    return put_together(header[:at] + replacement + header[at + len(replacement) :], *parts)


@pytest.mark.parametrize("mode", [{"bits": 4}, {"max_error": 0.1}])
def test_statuses(c, rng, mode):
    data = quantize(rng.standard_normal((4, 50)), **mode).tobytes()
    refused = [
        (b"PK\3\4" + data, "not an array"),
        ((ROOT / "tests/stored/v1/float32.skq").read_bytes(), "unsupported"),
        (resealed(data, 8, b"\4"), "unsupported"),
        (resealed(data, 12, b"\2"), "unsupported"),
        (data + b"\0", "damaged"),
        *((data[:size], "truncated") for size in range(len(data))),
    ]
    for bad, status in refused:
        assert c("decode", bad, 1600).status == status
        inspected = c("inspect", bad, 8 * 70)
        assert (inspected.status, any(inspected.out)) == (status, False)
    for at in range(len(data)):
        assert c("decode", data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :], 1600).status != "ok"
    assert c("decode", data, 1599).status == "small output"
    assert c("decode_rows", data, 799, 1, 2).status == "small output"
    for first, count in [(5, 0), (3, 2), (1, 2**64 - 1)]:
        assert c("decode_rows", data, 1600, first, count).status == "bad argument"


@pytest.mark.parametrize("name", SEEDS)
def test_any_allocation_may_fail(c, name):
    x, mode = SEEDS[name]
    data = quantize(x, **mode).tobytes()
    results = [c("decode", data, x.nbytes, failing_allocation=1)]
    while results[-1].was_refused:
        results.append(c("decode", data, x.nbytes, failing_allocation=len(results) + 1))
    assert results[0].status == "out of memory"
    # The decoder can do without a table that only saves time.
    assert {(r.status, r.out) for r in results if r.status != "out of memory"} == {
        ("ok", twin_of(data).tobytes())
    }


@pytest.mark.parametrize("name", SEEDS)
def test_damage_is_judged_as_in_python(c, rng, name):
    x, mode = SEEDS[name]
    pieces = take_apart(quantize(x, **mode).tobytes())
    for _ in range(25):
        damaged, which = list(pieces), rng.integers(len(pieces))
        damaged[which] = mutate(pieces[which], 0 if which else 12, rng)
        data = put_together(*damaged)
        try:
            expected = twin_of(data).tobytes()
        except ValueError:
            assert c("decode", data, 1 << 16).status != "ok"
        else:
            assert c("decode", data, len(expected)).out == expected


def deflated(data, level, strategy):
    deflater = zlib.compressobj(level, wbits=-15, strategy=strategy)
    first = deflater.compress(data[:99]) + deflater.flush(zlib.Z_SYNC_FLUSH)
    return first + deflater.compress(data[99:]) + deflater.flush()


@pytest.mark.parametrize("level", [0, 1, 9])
@pytest.mark.parametrize("strategy", [0, zlib.Z_FIXED, zlib.Z_RLE, zlib.Z_HUFFMAN_ONLY])
def test_inflating_agrees_with_zlib(c, rng, level, strategy):
    # Rare bytes get long codes, and the repeats come at every sort of distance and length.
    skewed = rng.geometric(0.3, 70_000).astype("u1").tobytes()
    repeats = b"".join(rng.bytes(n) * (600 // n + 2) for n in [1, 2, 3, 7, 8, 9, 300, 32_000])
    for data in (b"", b"a", skewed, repeats):
        stream = deflated(data, level, strategy)
        assert c("inflate", stream, len(data)).out == data
        assert c("inflate", stream, len(data)).status == "ok"
        for bad, size in [(stream[:-1], 0), (stream + b"\0", 0), (stream, 1), (stream, -1)]:
            assert len(data) + size < 0 or c("inflate", bad, len(data) + size).status == "damaged"

    sound = deflated(skewed[:300] + repeats[:900], level, strategy)
    for _ in range(200):
        stream, inflater = mutate(sound, 0, rng), zlib.decompressobj(-15)
        try:
            expected = inflater.decompress(stream)
        except zlib.error:
            expected = bytes(1200)
        result = c("inflate", stream, len(expected))
        assert (result.status == "ok") == (inflater.eof and not inflater.unused_data)
        assert result.status != "ok" or result.out == expected


def test_the_checksum_agrees_with_zlib(c, rng):
    for data in map(rng.bytes, [*range(20), 9999]):
        assert c("checksum", data, 8, misalignment=1).out == struct.pack("<Q", zlib.crc32(data))


def test_the_example(link, tmp_path):
    command = [*link(ROOT / "examples/print_array.c"), tmp_path / "x.skq"]
    for dtype in TYPES:
        x = (np.arange(6).reshape(2, 3) * (0.25 - 1j if dtype.kind == "c" else 1.25)).astype(dtype)
        quantize(x, max_error=0).save(tmp_path / "x.skq")
        shape, *rows = subprocess.check_output(command, text=True).splitlines()
        assert shape == "shape: 2 3"
        assert [list(map(complex, row.split())) for row in rows] == x.tolist()
    (tmp_path / "x.skq").write_text("text")
    failed = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "not a skquant array" in failed.stderr


def included_by(file, found):
    """Adds the file to `found`, with all of ours that it includes, directly or not."""
    if (file := file.resolve()) not in found:
        found.add(file)
        for name in re.findall(r'#include "(.*)"', file.read_text("utf-8")):
            included_by(file.parent / name, found)


def test_it_includes_neither_an_encoder_nor_python():
    folder, found = ROOT / "skquant/_kernels/c", set()
    for source in folder.glob("decoder/*.c"):
        included_by(source, found)
    names = [path.relative_to(folder) for path in found]
    shared = {name.stem for name in names if not {"decoder", "format"} & set(name.parts)}
    assert shared == set("allocator arena backend cpu floats numbers target_avx2 types".split())  # noqa: SIM905
