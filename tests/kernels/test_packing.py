"""Every back end packs as Python's integers do."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant._kernels.dispatch import kernels


def packed_by_hand(codes, width):
    n_bytes = -(-codes.shape[1] * width // 8)
    rows = (sum(code << i * width for i, code in enumerate(row)) for row in codes.tolist())
    return np.array([list(row.to_bytes(n_bytes, "little")) for row in rows], np.uint8)


@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize("width", range(1, 18))
def test_pack_and_unpack(backend, rng, width, in_rows):
    def stored(matrix):
        return np.ascontiguousarray(matrix.T if in_rows else matrix)

    for shape in [(1, 1), (3, 2), (4100, 3), (40, 8), (21, 13), (9, 56), (9, 57), (2, 515)]:
        codes = rng.integers(0, 2**width, shape, np.min_scalar_type(2**width - 1))
        expected = stored(packed_by_hand(codes, width))
        packed, unpacked = np.full_like(expected, 255), np.full_like(stored(codes), 255)
        kernels.pack(stored(codes), width, in_rows, packed)
        assert_array_equal(packed, expected)
        assert kernels.unpack(packed, width, in_rows, unpacked)
        assert_array_equal(unpacked, stored(codes))
        if n_used := shape[1] * width % 8:
            (packed.T if in_rows else packed)[rng.integers(shape[0]), -1] |= 1 << n_used
            assert not kernels.unpack(packed, width, in_rows, unpacked)


@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize(
    ("narrowest", "widest"), [(0, 0), (0, 1), (0, 8), (8, 8), (0, 14), (14, 14), (0, 16), (16, 16)]
)
def test_mixed_widths(backend, rng, narrowest, widest, in_rows):
    def stored(matrix):
        return np.ascontiguousarray(matrix.T if in_rows else matrix)

    for shape in [(1, 1), (3, 2), (4100, 3), (40, 7), (21, 13), (9, 21), (2, 515)]:
        widths = rng.integers(narrowest, widest + 1, shape[1])
        codes = rng.integers(0, 2**widths, shape).astype(np.min_scalar_type(2**widest - 1))
        starts, n_bits = (widths.cumsum() - widths).tolist(), int(widths.sum())
        rows = (sum(map(int.__lshift__, row, starts)) for row in codes.tolist())
        expected = stored(np.uint8([list(row.to_bytes(-(-n_bits // 8), "little")) for row in rows]))
        packed, unpacked = np.full_like(expected, 255), np.full_like(stored(codes), 255)
        kernels.pack_mixed(stored(codes), np.uint8(widths), in_rows, packed)
        assert_array_equal(packed, expected)
        assert kernels.unpack_mixed(packed, np.uint8(widths), in_rows, unpacked)
        assert_array_equal(unpacked, stored(codes))
        if n_bits % 8:
            (packed.T if in_rows else packed)[rng.integers(shape[0]), -1] |= 1 << n_bits % 8
            assert not kernels.unpack_mixed(packed, np.uint8(widths), in_rows, unpacked)
