"""A plane: float32 numbers on four axes, with NaN for holes, split into bands and entropy-coded.

The kernels do the splitting and the coding, which docs/format-planes.md defines.
"""

from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.format.tiling import Shape, flat_shape
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import DAMAGED, MAX_TREE_NODES

UNSPLIT = np.zeros(1, np.uint8)  # the tree of a plane that is one band

# A plane with few splits is quick to lift, so it can afford the slower and better trellis.
_MOST_NODES_FOR_32_STATES = 7

# No plane takes more than this, so the output never has to be enlarged.
_MOST_BYTES_PER_VALUE, _MOST_SIDE_BYTES = 6, 1 << 16

# A node is stored as one hexadecimal digit: its place among the nodes that the plane can have.
# The key says whether the plane goes through the trellis.
_NODES = {True: bytes(range(5)), False: bytes([0, *range(5, 17)])}
_DIGITS = b"0123456789abcdef"
_TO_DIGITS = {key: bytes.maketrans(nodes, _DIGITS[: len(nodes)]) for key, nodes in _NODES.items()}
_FROM_DIGITS = {
    key: bytes.maketrans(_DIGITS, nodes.ljust(16, b"\xff")) for key, nodes in _NODES.items()
}


class Bands(NamedTuple):
    """A plane's flat numbers after the splits of its tree."""

    numbers: Array
    shape: Shape
    tree: Array

    def joined(self) -> Array:
        """Undo the splits, in place."""
        if len(self.tree) > 1:
            kernels.join_bands(self.numbers, self.shape, self.tree)
        return self.numbers


def write_plane(bands: Bands, *, trellis: bool, flat: bool = False) -> bytes:
    """With ``trellis``, the numbers are overwritten by the points that they are quantized to.

    An unsplit plane can be written ``flat``, as if all of its numbers lay in one row.
    """
    shape = flat_shape(len(bands.numbers)) if flat else bands.shape
    stream = np.empty(_MOST_BYTES_PER_VALUE * len(bands.numbers) + _MOST_SIDE_BYTES, np.uint8)
    n_states = _n_states(bands.tree, trellis)
    size = kernels.encode_bands(bands.numbers, shape, bands.tree, n_states, stream)
    assert 0 <= size <= len(stream)
    digits = "" if flat else bands.tree.tobytes().translate(_TO_DIGITS[trellis]).decode()
    tree = bytes.fromhex(digits + "0" * (len(digits) % 2))
    return varints(len(digits), size) + tree + stream[:size].data


def read_plane(reader: FieldReader, shape: Shape, holes: Array | None, *, trellis: bool) -> Array:
    n_nodes, size = reader.varint(), reader.varint()
    require(n_nodes <= MAX_TREE_NODES, "tree")
    digits = reader.take((n_nodes + 1) // 2).hex()[:n_nodes].encode()
    tree = np.frombuffer(digits.translate(_FROM_DIGITS[trellis]), np.uint8)
    stream = np.frombuffer(reader.take(size), np.uint8)
    numbers = np.empty(shape, np.float32).ravel()
    if not n_nodes:
        tree, shape = UNSPLIT, flat_shape(len(numbers))
    holes = None if holes is None else holes.view(np.uint8)
    result = kernels.decode_bands(stream, shape, tree, _n_states(tree, trellis), holes, numbers)
    require(result != DAMAGED, "stream")
    return Bands(numbers, shape, tree).joined()


def _n_states(tree: Array, trellis: bool) -> int:
    if not trellis:
        return 0
    return 32 if len(tree) <= _MOST_NODES_FOR_32_STATES else 8
