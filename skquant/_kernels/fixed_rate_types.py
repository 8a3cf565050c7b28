"""The arguments that the fixed-rate kernels and their twins share."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.types import Array, Guide

# The format fixes these.
GROUP = 128
BLOCK_SIZES = (16, 32, 64, 128)
HAS_OFFSETS, HAS_GAINS = 1, 2  # the vectors that an axis may have

# The compiled fit's limit, and the sizes of its results.
MOST_FITTED_AXES, N_LINE_ROWS, N_FIT_NUMBERS = 6, 6, 4

LARGEST_ERROR = 2**16 - 1  # Errors, and their sums over a block, stop here to fit 16 bits.


class Scheme(NamedTuple):
    """How a group is stored: the widths of a record's fields, and the tables that they index."""

    bits: int
    block_size: int
    index_bits: int  # of a block's scale: 4 or 6
    levels: Array  # float32, 2**bits of them
    scales: Array  # float32, 2**index_bits of them

    @property
    def index_bytes(self) -> int:
        return (GROUP // self.block_size * self.index_bits + 7) // 8

    @property
    def record_size(self) -> int:
        return 2 + self.index_bytes + GROUP // 8 * self.bits


class Ordinary(NamedTuple):
    """The values that get codes: from ``low`` to ``high``, but none strictly inside the gap."""

    low: float
    high: float
    gap: tuple[float, float] = (0.0, 0.0)  # the neighbours of a marker within the range

    def holds(self, x: Array) -> Array:
        """Return where ``x``, which is float64, is ordinary."""
        below, above = self.gap
        return (x >= self.low) & (x <= self.high) & ((x <= below) | (x >= above))


class Vectors(NamedTuple):
    """Each gives flat position ``p`` the entry ``values[start + p // stride % length]``."""

    layout: Array  # int64 rows (stride, length, start)
    values: Array  # float64


class AffineMap(NamedTuple):
    """Gives every position an offset and a gain.

    The offset is ``centre`` plus the position's ``offsets``, and the gain is the product of its
    ``gains``. A group may go without its offsets. It then takes ``fallback``, unless it is all
    zeros.
    """

    centre: float
    offsets: Vectors
    gains: Vectors
    fallback: float = 0.0


class Decoding(NamedTuple):
    """All that turns one component's records into values."""

    scheme: Scheme
    affine: AffineMap
    ordinary: Ordinary
    balances: bool  # What clamping adds to a group is taken back from the rest of it.
    padding_start: int  # the first position that takes no part in that


class Mask(NamedTuple):
    """Where the holes of some groups are, and which values fill them."""

    bitmaps: Array  # uint8: a bitmap for each of the values, of 16 bytes a group
    values: Array  # float64


NO_VECTORS = Vectors(np.empty((0, 3), np.int64), np.empty(0))
NO_MASK = Mask(np.empty(0, np.uint8), np.empty(0))


class EncoderTables(NamedTuple):
    """The tables by which a block's scale and its codes are found."""

    errors: Array  # uint16: the squared error of each magnitude (row) under each scale (column)
    rows_per_unit: float
    guide: Guide
