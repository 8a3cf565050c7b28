"""The arguments that the C kernels and their twins share. See also ``c/types.h``."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

SAW_NAN = 1
SAW_INFINITY = 2
MAX_TERMS = 16
GROUP = 128
BLOCK_SIZES = (16, 32, 64, 128)
VALUES_AT_AN_END = 6
LARGEST_BFLOAT16 = float.fromhex("0x1.fep127")
LARGEST_ERROR = 2**16 - 1  # of a value or a block, in the search for the block's scale


class Features(NamedTuple):
    """Per-feature parameters of a C-contiguous matrix."""

    mean: Array
    scale: Array
    tables: Array  # thresholds or levels: one row for all, or one per feature
    in_rows: bool = False  # the matrix is transposed


class ErrorSums(NamedTuple):
    """The rows that `error_sums` adds to, with a value for each column."""

    squared_errors: Array
    weight_present: Array  # only with weights
    n_missing: Array
    n_inexact: Array  # only for float64, where a square may underflow
    deviations: Array  # these two as `column_sums` gives them, and only with a centre
    squared_deviations: Array


class Guide(NamedTuple):
    """A spline that gives the distance of z from the middle of the codes, in cells."""

    terms: Array  # float32 rows (end, p, q), to be summed as m (p + q m) with m = min(|z|, end)
    margin: float  # bounds the error of a float32 evaluation
    raw_thresholds: bool  # the thresholds are in the units of x, not of z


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


AXES = 4
LARGEST_TILE = 1 << 18
LONGEST_TREE = 511
ENERGY_BINS = 1024
SUM_LANES = 64
FLOAT32_ZONE = 1 << 15
TINY = 2.0**-149  # what a step aside from 0 gives, which still counts as 0
DAMAGED = -1


class Effort(NamedTuple):
    """How a tree of splits is grown."""

    whole: bool  # numbers are split reversibly
    smallest_split: int
    values_per_trial: int
    cost_of_a_level: int  # for its time, in 1024ths of a bit a value


class Grid(NamedTuple):
    """A tile's number stands for ``(base + number) * step``, clamped.

    Unless ``gain`` is 0, the number is first multiplied by it and rounded.
    """

    base: float
    step: float
    gain: float
    low: float = float("-inf")
    high: float = float("inf")


class Zone(NamedTuple):
    """In steps: how far from zero values are pinned to a grid, and where the clamp holds them."""

    size: float
    lowest: float
    highest: float


class Rule(NamedTuple):
    """A value that decodes to within ``reach`` keeps the bound, and the zone's rule if unpinned."""

    zone: Zone
    reach: float
    bound: float
