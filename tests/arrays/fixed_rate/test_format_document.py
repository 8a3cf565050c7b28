"""A naive decoder that follows docs/format.md, and shares no code with the library."""

import io
import math
import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skquant import QuantizedArray, quantize

pytestmark = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")


class Reader(io.BytesIO):
    def varint(self):
        byte = self.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def numbers(self, dtype, count):
        return np.frombuffer(self.read(count * np.dtype(dtype).itemsize), f"<{dtype}")

    def integers(self, count):
        base, width, stream = self.varint(), self.varint(), self.read(self.varint())
        inflated = zlib.decompress(stream, -15) if width else b""
        distances = [int.from_bytes(inflated[i::count], "little") for i in range(count)]
        return [signed(base) + signed(distance) for distance in distances]


def signed(n):
    return -(n + 1) // 2 if n % 2 else n // 2


def fields(data, width, count):
    number = int.from_bytes(data, "little")
    return [number >> width * i & (1 << width) - 1 for i in range(count)]


def mix(n):
    z = n * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def read_structure(preamble, shape):
    """Every position's offset and gain, up to the end of the last group; and the fallback."""
    positions = np.arange(math.ceil(math.prod(shape) / 128) * 128)
    centre, has_offsets = preamble.numbers("f8", 1)[0], False
    offset, gain = np.zeros(len(positions)), np.ones(len(positions))
    for axis, length in enumerate(shape):
        if length == 1:
            continue
        kinds, line = preamble.varint(), positions // math.prod(shape[axis + 1 :]) % length
        if kinds & 1:
            pairs = zip(preamble.integers(length), preamble.integers(length), strict=True)
            offset += np.array([math.ldexp(m, e) for m, e in pairs])[line]
            has_offsets = True
        if kinds & 2:
            steps = preamble.integers(length)
            gain *= np.array([[16, 19, 23, 27][k % 4] / 16 * 2.0 ** (k // 4) for k in steps])[line]
    return (offset, gain, centre) if has_offsets else (offset + centre, gain, 0)


def rotate_back(record, group, settings):
    bits, block_size, index_bits, levels, scales = settings
    indices = np.repeat(fields(record[2:], index_bits, 128 // block_size), block_size)
    v = levels[fields(record[-16 * bits :], bits, 128)]
    v = v * (scales[indices] * np.float32(1 + (record[0] & 7) / 8))
    for _ in range(7):
        v = np.column_stack([v[:64] + v[64:], v[:64] - v[64:]]).ravel()
    signs = mix(2 * group + 1) | mix(2 * group + 2) << 64
    return v * np.float32([(-1) ** (signs >> i & 1) for i in range(128)])


def place(v, record, offset, gain, fallback, holes, low, high):
    e = min((record[0] >> 3) + 32 * (record[1] & 127) - 1100, 1023)
    offset = offset if record[1] >> 7 else fallback * any(record[:2])
    working = np.promote_types(low.dtype, "f4")

    def placed(v):
        return (v.astype("f8") * math.ldexp(1, e) * gain + offset).astype(working)

    if e >= -1023 and ((placed(v) < low) | (placed(v) > high)).any():
        room = [(float(end) - offset) * (1 / gain) * math.ldexp(1, -e) for end in (low, high)]
        v, a, b = (np.where(holes, 0, row).astype("f4") for row in (v, *room))
        shift = np.float32(0)
        for _ in range(2):
            excess = (v - shift).clip(a, b) - v
            while len(excess) > 1:
                excess = excess[: len(excess) // 2] + excess[len(excess) // 2 :]
            shift += excess[0] / np.float32(max(16, ((a < v - shift) & (v - shift < b)).sum()))
        v = v - shift
    return placed(v).clip(low, high)


def decode_component(pages, preamble, shape, extent, settings, version):
    (low, high, *markers), size = extent, math.prod(shape)
    bits, block_size, index_bits, *_ = settings
    record_size = (2 + math.ceil(128 / block_size * index_bits / 8) + 16 * bits) * (low < high)
    offset, gain, fallback = read_structure(preamble, shape) if record_size else [None] * 3
    groups = [np.empty(0, low.dtype)]
    for number, page in enumerate(pages):
        n_groups = math.ceil(min(65536, size - 65536 * number) / 128)
        mask = page[n_groups * record_size :]
        kinds = enumerate([np.nan, np.inf, -np.inf, *markers])
        specials = [value for kind, value in kinds if mask and mask[0] >> kind & 1]
        bitmaps = np.frombuffer(zlib.decompress(mask[1:], -15) if mask else b"", np.uint8)
        bitmaps = (
            np.unpackbits(bitmaps, bitorder="little").reshape(len(specials), n_groups, 128) > 0
        )
        for within in range(n_groups):
            group, record = 512 * number + within, page[within * record_size :][:record_size]
            x, at = np.full(128, low), slice(128 * group, 128 * group + 128)
            if record_size:
                v, holes = rotate_back(record, group, settings), bitmaps[:, within].any(axis=0)
                holes |= (version >= 3) & (np.arange(at.start, at.stop) >= size)
                x = place(v, record, offset[at], gain[at], fallback, holes, low, high)
            if markers and low < markers[0] < high:
                below, above = np.nextafter(markers[0], low), np.nextafter(markers[0], high)
                x[(below < x) & (x < above)] = above
            for bitmap, special in zip(bitmaps[:, within], specials, strict=True):
                x[bitmap] = special
            groups.append(x.astype(low.dtype))
    return np.concatenate(groups)[:size]


def decode(data):
    signature, version, header_size = struct.unpack_from("<8sHH", data)
    assert signature == bytes.fromhex("89534B510D0A1A0A")
    assert version in (2, 3)
    file = Reader(data[12:])
    coder, n_parts, kind, ndim = (file.varint() for _ in range(4))
    assert coder == 0
    shape, real = [file.varint() for _ in range(ndim)], ["f2", "f4", "f8", "f4", "f8"][kind]
    extents = [file.numbers(real, 2 + file.varint()) for _ in range(2 if kind >= 3 else 1)]
    bits, block_size, index_bits = (file.varint() for _ in range(3))
    positive, scales = file.numbers("f4", 2 ** (bits - 1)), file.numbers("f4", 2**index_bits)
    settings = bits, block_size, index_bits, np.r_[-positive[::-1], positive], scales
    assert file.numbers("u4", 1) == zlib.crc32(data[: header_size - 4])

    index = file.numbers("u4", 2 * n_parts).reshape(-1, 2)
    parts = [file.read(size) for size in index[:, 0]]
    assert ([zlib.crc32(part) for part in parts], file.read()) == (index[:, 1].tolist(), b"")
    preamble = Reader(parts[0])
    components = [
        decode_component(parts[1 + c :: len(extents)], preamble, shape, extent, settings, version)
        for c, extent in enumerate(extents)
    ]
    return np.column_stack(components).view(["f2", "f4", "f8", "c8", "c16"][kind]).reshape(shape)


@given(
    st.integers(1, 8),
    st.sampled_from([16, 32, 64, 128]),
    st.sampled_from(["f2", "f4", "f8", "c8", "c16"]),
    st.sampled_from([(), (0, 3), (300,), (60, 7), (3, 1, 150), (5, 33, 4)]),
    st.integers(0, 99),
)
def test_packing_follows_the_document(backend, bits, block_size, dtype, shape, seed):
    rng = np.random.default_rng(seed)
    x = np.array(rng.random(shape) + 1j * (seed % 2) * rng.standard_normal(shape))
    for lines in np.ix_(*map(range, shape)):
        x = x * 9 ** rng.random(lines.shape) + seed % 3 * rng.random(lines.shape)
    x = np.array(x if dtype[0] == "c" else x.real, dtype)
    x.flat[50::90], x.flat[70::200], x.flat[99:120], x.flat[5:7] = np.nan, -np.inf, 2, -9000
    q = quantize(x, bits, block_size=block_size, fill_value=2)
    assert_array_equal(decode(q.tobytes()), q.dequantize(), strict=True)


def test_pages_follow_the_document(rng):
    x = rng.standard_normal((3, 44_002)).view(complex) * [[1], [100], [1]] + [[0], [5], [90j]]
    x[0, 5], x[2, -1] = np.inf, np.nan
    assert_array_equal(decode(quantize(x).tobytes()), quantize(x).dequantize(), strict=True)


def test_a_fallback_follows_the_document(backend, ocean):
    x = ocean + 273.15
    x[3, 20], x[4, 1:3] = 0, x[4, 1, 0]
    q = quantize(x, fill_value=-1)
    assert_array_equal(decode(q.tobytes()), q.dequantize(), strict=True)


def as_version_2(data):
    size = int.from_bytes(data[10:12], "little")
    header = data[:8] + b"\2\0" + data[10 : size - 4]
    return header + zlib.crc32(header).to_bytes(4, "little") + data[size:]


def test_the_last_group_of_each_version_follows_the_document(backend, rng):
    i, _, k = np.indices((30, 35, 7))
    new = quantize(i * k * rng.random(i.shape), bits=8).tobytes()
    both = [QuantizedArray.frombytes(data).dequantize() for data in (new, as_version_2(new))]
    assert_array_equal(both, [decode(new), decode(as_version_2(new))])
    assert QuantizedArray.frombytes(new)[[-1], -1, -1] == both[0][-1, -1, -1]
    differing = np.flatnonzero(both[0] != both[1])
    assert len(differing) > 0
    assert differing.min() >= i.size // 128 * 128


def test_the_example_is_what_the_page_says():
    page = (Path(__file__).parents[3] / "docs/format.md").read_text("utf-8")
    example, data = page.split("### An example")[1].split("\n## ")[0], b""
    for position, digits in re.findall(r"^ *(\d+)  ((?:[0-9a-f]{2} ?)+)", example, re.MULTILINE):
        assert int(position) == len(data)
        data += bytes.fromhex(digits)
    assert f"These {len(data)} bytes" in example
    assert_array_equal(decode(data), QuantizedArray.frombytes(data).dequantize(), strict=True)
    assert f"They decode to `{decode(data).astype(float).round(2).tolist()}`" in example
