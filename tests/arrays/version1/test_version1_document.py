"""A naive decoder of version 1, from docs/format.md. It shares no code with the library."""

import math
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import load

STORED = Path(__file__).parents[2] / "stored" / "v1"


def fields(data, width, count):
    number = int.from_bytes(data, "little")
    return [number >> width * i & (1 << width) - 1 for i in range(count)]


def splitmix64(n):
    z = n * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def decode(data):
    magic, version, header_size = struct.unpack_from("<8sHH", data)
    assert (magic, version) == (bytes.fromhex("89534B510D0A1A0A"), 1)
    assert data[header_size - 4 : header_size] == struct.pack(
        "<I", zlib.crc32(data[: header_size - 4])
    )
    bits, block_size, index_bits, kind, ndim, mask_bytes = struct.unpack_from("<5BQ", data, 12)
    offset, fill = struct.unpack_from("<2d", data, 25), struct.unpack_from("<2d", data, 41)
    shape = struct.unpack_from(f"<{ndim}Q", data, 57)
    tables = np.frombuffer(data[57 + 8 * ndim : header_size - 4], "<f4")
    positive, scales = tables[: 2 ** (bits - 1)], tables[2 ** (bits - 1) :]
    levels = np.concatenate([-positive[::-1], positive])
    length = math.prod(shape) * (2 if kind >= 3 else 1)
    index_bytes = math.ceil(128 / block_size * index_bits / 8)
    record_size = 2 + index_bytes + 16 * bits
    n_groups, n_pages = math.ceil(length / 128), math.ceil(length / 65536)

    values = []
    for group in range(n_groups):
        record = data[header_size + group * record_size :][:record_size]
        mantissa, exponent = record[0] & 7, (record[0] >> 3) + 32 * (record[1] & 127)
        indices = np.repeat(fields(record[2:], index_bits, 128 // block_size), block_size)
        v = levels[fields(record[2 + index_bytes :], bits, 128)]
        v = v * (scales[indices] * np.float32(1 + mantissa / 8))
        for _ in range(7):
            v = np.column_stack([v[:64] + v[64:], v[:64] - v[64:]]).ravel()
        signs = splitmix64(2 * group + 1) | splitmix64(2 * group + 2) << 64
        for i in range(128):
            value = (
                float(v[i]) * (-1) ** (signs >> i & 1) * math.ldexp(1, min(exponent - 1100, 1023))
            )
            values.append(value + (offset[i % 2] if record[1] >> 7 else 0))
    real_type = ["f2", "f4", "f8", "f4", "f8"][kind]
    largest = float(np.finfo(real_type).max)
    values = np.clip(values[:length], -largest, largest)
    values = values if real_type == "f8" else values.astype("f4").astype(real_type)

    checksums_at = header_size + n_groups * record_size
    ends_at = checksums_at + 4 * n_pages
    ends = [
        0,
        *(struct.unpack_from(f"<{n_pages}Q", data, ends_at) if mask_bytes else [0] * n_pages),
    ]
    for page in range(n_pages):
        mask = data[ends_at + 8 * n_pages :][ends[page] : ends[page + 1]]
        records = data[header_size:checksums_at][512 * record_size * page :][: 512 * record_size]
        assert struct.unpack_from("<I", data, checksums_at + 4 * page)[0] == zlib.crc32(
            records + mask
        )
        in_page = values[65536 * page :][:65536]
        bitmaps = zlib.decompress(mask[1:], -15) if mask else b""
        for plane, pair in enumerate([[np.nan] * 2, [np.inf] * 2, [-np.inf] * 2, fill]):
            if mask and mask[0] >> plane & 1:
                for i in range(len(in_page)):
                    in_page[i] = pair[i % 2] if bitmaps[i // 8] >> i % 8 & 1 else in_page[i]
                bitmaps = bitmaps[math.ceil(len(in_page) / 8) :]
    return values.view(["f2", "f4", "f8", "c8", "c16"][kind]).reshape(shape)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.skq")), ids=lambda path: path.stem)
def test_stored_files_follow_the_document(backend, path):
    assert_array_equal(decode(path.read_bytes()), load(path).dequantize(), strict=True)
