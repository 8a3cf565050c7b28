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
