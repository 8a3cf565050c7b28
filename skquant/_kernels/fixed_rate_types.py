"""The arguments that the fixed-rate kernels and their twins share."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.types import Array, Guide

GROUP = 128
BLOCK_SIZES = (16, 32, 64, 128)
LARGEST_ERROR = 2**16 - 1  # of a value or a block, in the search for the block's scale


class Scheme(NamedTuple):
    """How a group of 128 values is stored."""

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
        """``x`` is float64."""
        below, above = self.gap
        return (x >= self.low) & (x <= self.high) & ((x <= below) | (x >= above))


class Vectors(NamedTuple):
    """Each gives flat position ``p`` the entry ``values[start + p // stride % length]``."""

    layout: Array  # int64 rows (stride, length, start)
    values: Array  # float64


class Frame(NamedTuple):
    """A position's offset is ``centre`` plus its ``offsets``, and its gain their product.

    A group that goes without its offsets takes ``fallback``, unless it is all zeros.
    """

    centre: float
    offsets: Vectors
    gains: Vectors
    fallback: float = 0.0


class Mask(NamedTuple):
    """The positions in some groups that hold special values."""

    planes: Array  # uint8: a row of bits for each special value, 16 bytes a group
    values: Array  # float64


NO_VECTORS = Vectors(np.empty((0, 3), np.int64), np.empty(0))
NO_MASK = Mask(np.empty(0, np.uint8), np.empty(0))


class Search(NamedTuple):
    """How a group's scales and codes are found."""

    errors: Array  # uint16: a row per magnitude, a column per scale
    rows_per_unit: float
    guide: Guide
