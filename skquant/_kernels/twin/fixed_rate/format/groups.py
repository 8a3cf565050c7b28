"""The steps that encoding and decoding share: the affine map, the rotation and the sums."""

import numpy as np

from skquant._kernels.fixed_rate_types import GROUP, AffineMap, Vectors
from skquant._kernels.types import Array

EXPONENT_BIAS = 1100
USES_OFFSET = 0x8000


def offsets_and_gains(affine: AffineMap, numbers: Array) -> tuple[Array, Array]:
    """Return the offset and the gain of each position in the groups of these numbers."""
    positions = numbers[:, None] * GROUP + np.arange(GROUP)
    offsets = _combine(np.add, affine.centre, affine.offsets, positions)
    return offsets, _combine(np.multiply, 1, affine.gains, positions)


def _combine(operation: np.ufunc, initial: float, vectors: Vectors, positions: Array) -> Array:
    result = np.full(positions.shape, initial, np.float64)
    for stride, length, start in vectors.layout:
        operation(result, vectors.values[start + positions // stride % length], out=result)
    return result


def flip_signs(groups: Array, numbers: Array) -> Array:
    """Negate values by the bits of SplitMix64's outputs, of which each group has two."""
    counter = (2 * numbers[:, None] + [1, 2]).astype(np.uint64).ravel()
    z = counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    words = (z ^ z >> np.uint64(31)).astype("<u8")
    negated = np.unpackbits(words.view(np.uint8), bitorder="little").reshape(groups.shape)
    return groups * (1 - 2 * negated.astype(np.float32))


def hadamard(groups: Array) -> Array:
    """Apply the Walsh-Hadamard transform to each row. Doing so twice multiplies by 128."""
    for _ in range(7):
        low, high = groups[:, : GROUP // 2], groups[:, GROUP // 2 :]
        groups = np.empty_like(groups)
        np.add(low, high, out=groups[:, 0::2])
        np.subtract(low, high, out=groups[:, 1::2])
    return groups


def sum_by_halves(groups: Array) -> Array:
    """Sum each row in the order that the C does, which fixes the rounding."""
    while (half := groups.shape[1] // 2) > 0:
        groups = groups[:, :half] + groups[:, half:]
    return groups
