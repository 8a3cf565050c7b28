"""Saving, loading, and what happens to damaged bytes."""

import os
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from run_length import rounds

from skquant import QuantizedArray, load, quantize

RAMP = np.append(np.linspace(1, 2, 299), np.nan).reshape(100, 3)
SMALL = quantize(RAMP * [1, 30, 900], 3).tobytes()  # with offsets, scales and a mask
HEADER_SIZE = int.from_bytes(SMALL[10:12], "little")


@pytest.fixture(params=["frombytes", "load", "mmap"])
def read(request, tmp_path):
    def decode(data):
        if request.param == "frombytes":
            return QuantizedArray.frombytes(data).dequantize()
        (tmp_path / "x.skq").write_bytes(data)
        return load(tmp_path / "x.skq", mmap=request.param == "mmap").dequantize()

    return decode


def with_sound_checksum(data):
    end = HEADER_SIZE - 4
    return bytes(data[:end]) + struct.pack("<I", zlib.crc32(data[:end])) + bytes(data[HEADER_SIZE:])


@pytest.mark.parametrize("mmap", [False, True])
@pytest.mark.parametrize("shape", [(), (0, 5), (300, 301)])
def test_save_and_load(tmp_path, rng, shape, mmap):
    q, path = quantize(rng.standard_normal(shape)), tmp_path / "données.skq"
    q.save(str(path))
    loaded = load(path, mmap=mmap)
    loaded.save(path)
    assert path.read_bytes() == loaded.tobytes() == q.tobytes()
    assert_array_equal(loaded.dequantize(), q.dequantize(), strict=True)


def test_every_flipped_bit_is_noticed(read):
    for position in range(len(SMALL)):
        damaged = bytearray(SMALL)
        damaged[position] ^= 1 << position % 8
        with pytest.raises(ValueError, match="not a skquant" if position < 8 else "damaged"):
            read(damaged)


def test_every_truncation_is_noticed(read):
    for length in range(len(SMALL)):
        with pytest.raises(ValueError, match="truncated"):
            read(SMALL[:length])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (SMALL + b"\0", "trailing"),
        (b"\x93NUMPY" + bytes(200), "not a skquant"),
        (with_sound_checksum(SMALL[:8] + b"\4\0" + SMALL[10:]), r"version 4, which is newer"),
        (with_sound_checksum(SMALL[:16] + b"\xff" * 7 + b"\1" + SMALL[24:]), "impossible"),
        (with_sound_checksum(SMALL[:12] + b"\x7f" + SMALL[13:]), "coder 127"),
    ],
    ids=["longer", "foreign", "newer", "huge shape", "newer coder"],
)
def test_the_error_says_which(read, data, cause):
    with pytest.raises(ValueError, match=cause):
        read(data)


@settings(max_examples=rounds(100, long=300))
@given(st.dictionaries(st.integers(0, len(SMALL) - 1), st.integers(0, 255), max_size=4))
def test_mutations_behind_sound_checksums_are_safe(backend, changes):
    data = bytearray(SMALL)
    for position, byte in changes.items():
        data[position] = byte
    start = HEADER_SIZE + 16
    for entry in (HEADER_SIZE, HEADER_SIZE + 8):
        end = start + int.from_bytes(SMALL[entry : entry + 4], "little")
        struct.pack_into("<I", data, entry + 4, zlib.crc32(data[start:end]))
        start = end
    try:
        outcome = QuantizedArray.frombytes(with_sound_checksum(data)).dequantize().size
    except ValueError as error:
        outcome = str(error).startswith("The data is") and bool(changes)
    assert outcome is True or 0 < outcome <= 3 * 128


def test_a_buffer_may_change_after_it_is_read():
    buffer = bytearray(SMALL)
    q = QuantizedArray.frombytes(memoryview(buffer))
    buffer[:] = bytes(len(buffer))
    assert q.tobytes() == SMALL


def test_a_mapped_file_is_read_only_where_it_is_decoded(tmp_path, rng):
    q, path = quantize(rng.standard_normal((1024, 256))), tmp_path / "x.skq"
    data = bytearray(q.tobytes())
    data[len(data) // 2 + 999] ^= 1  # in the third page of four
    path.write_bytes(data)
    mapped = load(path, mmap=True)
    assert_array_equal(mapped[500:512], q[500:512])
    assert_array_equal(mapped[::1000], q[::1000])
    with pytest.raises(ValueError, match="part 3"):
        mapped[512]
    with pytest.raises(ValueError, match="part 3"):
        load(path)


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch, step, failure):
    def fail(*_):
        raise failure

    path = tmp_path / "x.skq"
    path.write_bytes(SMALL)
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(failure)):
        quantize([1.0]).save(path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], SMALL)


def test_save_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    QuantizedArray.frombytes(SMALL).save(link)
    assert (link.is_symlink(), target.read_bytes(), target.stat().st_mode & 0o777) == (
        True,
        SMALL,
        0o600,
    )


def test_save_names_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"x\.skq"):
        quantize([1.0]).save(tmp_path / "absent" / "x.skq")
    with pytest.raises(OSError, match="not a regular file"):
        quantize([1.0]).save(tmp_path)
