"""The arguments that the variable-rate kernels and their twins share."""

from typing import NamedTuple

AXES = 4
MAX_TILE_SIZE = 1 << 18
MAX_TREE_NODES = 511
ENERGY_BINS = 1024
SUM_LANES = 64
FLOAT32_ZONE = 1 << 15
SMALLEST_FLOAT32 = 2.0**-149  # what a step aside from 0 gives, which still counts as 0
DAMAGED = -1


class SplitPolicy(NamedTuple):
    """How a tree of splits is grown."""

    reversible: bool  # numbers are split reversibly
    smallest_split: int
    values_per_trial: int
    level_penalty: int  # for its time, in 1024ths of a bit a value


class Grid(NamedTuple):
    """A tile's number stands for ``(base + number) * step``, clamped.

    Unless ``gain`` is 0, the number is first multiplied by it and rounded.
    """

    base: float
    step: float
    gain: float
    low: float = float("-inf")
    high: float = float("inf")


class PinnedZone(NamedTuple):
    """In steps: how far from zero values are pinned to a grid, and where the clamp holds them."""

    size: float
    lowest: float
    highest: float


class BoundRule(NamedTuple):
    """A value that decodes to within ``reach`` keeps the bound, and the zone's rule if unpinned."""

    zone: PinnedZone
    reach: float
    bound: float
