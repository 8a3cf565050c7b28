"""A plane: a box of float32 numbers with NaN for holes, as a tree of splits and coded bands."""

from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import DAMAGED, ENERGY_BINS, MAX_TREE_NODES, SplitPolicy

Shape = tuple[int, ...]

# The searches for a step reuse a tile's tree, so they can afford a better one.
REVERSIBLE, QUICK, THOROUGH = (
    SplitPolicy(True, 4096, 8192, 32),
    SplitPolicy(False, 4096, 8192, 32),
    SplitPolicy(False, 1024, 2048, 16),
)
UNSPLIT = np.zeros(1, np.uint8)
# The mean magnitude that each of `Bands.energies` counts.
MAGNITUDES = ((np.arange(ENERGY_BINS - 4, dtype=np.uint32) << 21) + (1 << 20)).view(np.float32)

# The most that a value and the side information can take, so one try at encoding is enough.
_MOST_BYTES_PER_VALUE, _MOST_SIDE_BYTES = 6, 1 << 16
_MOST_NODES_FOR_32_STATES = 7
_SIDE_OF_SAMPLE = 64

# A node is stored as a hexadecimal digit, among those that its kind of plane can have.
_NODES = {True: bytes(range(5)), False: bytes([0, *range(5, 17)])}
_DIGITS = b"0123456789abcdef"
_TO_DIGITS = {kind: bytes.maketrans(own, _DIGITS[: len(own)]) for kind, own in _NODES.items()}
_FROM_DIGITS = {
    kind: bytes.maketrans(_DIGITS, own.ljust(16, b"\xff")) for kind, own in _NODES.items()
}


class Bands(NamedTuple):
    """Flat numbers after their transform. Every step works in place."""

    numbers: Array
    shape: Shape
    tree: Array

    @classmethod
    def grown(cls, numbers: Array, shape: Shape, effort: SplitPolicy) -> "Bands":
        """Split wherever that pays."""
        nodes = np.empty(MAX_TREE_NODES, np.uint8)
        return cls(numbers, shape, nodes[: kernels.grow_tree(numbers, shape, effort, nodes)])

    @classmethod
    def split(cls, numbers: Array, shape: Shape, tree: Array) -> "Bands":
        kernels.split_bands(numbers, shape, tree)
        return cls(numbers, shape, tree)

    def joined(self) -> Array:
        if len(self.tree) > 1:
            kernels.join_bands(self.numbers, self.shape, self.tree)
        return self.numbers

    def energies(self) -> Array:
        """How many numbers lie among neighbours of each of `MAGNITUDES`."""
        counts = np.zeros(ENERGY_BINS, np.int64)
        kernels.count_energies(self.numbers, counts)
        return counts[: len(MAGNITUDES)]

    def encode(self, *, trellis: bool) -> bytes:
        """With ``trellis``, the numbers become the points that they are quantized to."""
        out = np.empty(_MOST_BYTES_PER_VALUE * len(self.numbers) + _MOST_SIDE_BYTES, np.uint8)
        is_flat = len(self.tree) == 1 and self._rows_differ()
        shape = (1, 1, 1, len(self.numbers)) if is_flat else self.shape
        size = kernels.encode_bands(
            self.numbers, shape, self.tree, _n_states(self.tree, trellis), out
        )
        assert 0 <= size <= len(out)
        tree = self.tree[:0] if is_flat else self.tree
        digits = tree.tobytes().translate(_TO_DIGITS[trellis]).decode()
        return (
            varints(len(tree), size)
            + bytes.fromhex(digits + "0" * (len(tree) % 2))
            + out[:size].data
        )

    def _rows_differ(self) -> bool:
        """More than columns do. A flat band is modelled along its rows, and others down columns."""
        matrix = self.numbers.reshape(-1, self.shape[-1])
        if min(matrix.shape) < _SIDE_OF_SAMPLE:
            return False
        steps = [length // _SIDE_OF_SAMPLE for length in matrix.shape]
        square = matrix[:: steps[0], :: steps[1]][:_SIDE_OF_SAMPLE, :_SIDE_OF_SAMPLE]
        magnitudes = np.fmax(np.abs(square), 0)
        sums = np.array([np.add.reduce(magnitudes, axis) for axis in (0, 1)])
        logs = np.log(sums + 0.1 * _SIDE_OF_SAMPLE, dtype=np.float64)
        # Their variances, up to a factor. `var` has too much overhead to call for each tile.
        squares, totals = np.add.reduce(logs * logs, 1), np.add.reduce(logs, 1)
        by_column, by_row = squares - totals**2 / len(square)
        return bool(by_row > by_column)


def read_plane(reader: FieldReader, shape: Shape, kinds: Array | None, *, trellis: bool) -> Array:
    n_nodes, size = reader.varint(), reader.varint()
    require(n_nodes <= MAX_TREE_NODES, "tree")
    digits = reader.take((n_nodes + 1) // 2).hex()[:n_nodes].encode()
    tree = np.frombuffer(digits.translate(_FROM_DIGITS[trellis]), np.uint8)
    data = np.frombuffer(reader.take(size), np.uint8)
    numbers = np.empty(shape, np.float32).ravel()
    if not n_nodes:
        tree, shape = UNSPLIT, (1, 1, 1, len(numbers))
    result = kernels.decode_bands(data, shape, tree, _n_states(tree, trellis), kinds, numbers)
    require(result != DAMAGED, "stream")
    return Bands(numbers, shape, tree).joined()


def _n_states(tree: Array, trellis: bool) -> int:
    """The time that a tile with few splits saves goes to a larger trellis."""
    return 0 if not trellis else 32 if len(tree) <= _MOST_NODES_FOR_32_STATES else 8
