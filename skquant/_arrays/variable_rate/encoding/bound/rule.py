"""What `coder.py` needs to know of a kind of bound. Each kind has a class with these methods."""

from typing import NamedTuple, Protocol

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.encoding.tile import Method, Tile, union
from skquant._kernels.types import Array


class Attempt(NamedTuple):
    """A method for a tile, and the increasing positions that need a patch to keep the promise."""

    method: Method
    misses: Array

    @classmethod
    def of(cls, method: Method, *misses: Array) -> "Attempt":
        return cls(method, union(*misses))


class Rule(Protocol):
    """Keeps each value within its tolerance of the original, through any number of trips."""

    clamp: Extent  # the range that tiles decode into

    def prepared(self, tile: Tile) -> Tile | None:
        """The tile less any values that `code` cannot take; or None if it is best kept exactly."""

    def code(self, tile: Tile, max_trellis_ratio: float) -> Attempt:
        """Code the ordinary values, of which there are at least two distinct ones.

        A ``max_trellis_ratio`` of 0 forbids the trellis, and 1 lets an estimate decide. Between
        them, a tile that the estimate favours is coded both ways, and takes the trellis only if
        that needs under this share of rounding's bytes.
        """

    def earlier_results(self, tile: Tile) -> Array | None:
        """Where the tile holds results of an earlier trip that are smaller if coded apart."""

    def tolerances(self, values: Array) -> Array | float:
        """How far each value may move."""

    def equivalence_keys(self, values: Array) -> Array:
        """A number for each value. Values with equal ones may replace each other on every trip.

        A value that only itself can stand for gets NaN.
        """
