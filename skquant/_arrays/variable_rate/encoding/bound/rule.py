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

    def code(self, tile: Tile, trellis_share: float) -> Attempt:
        """Code the ordinary values, of which there are at least two distinct ones.

        A rule that has the trellis may take it for a size below this share of rounding's.
        """

    def earlier_results(self, tile: Tile) -> Array | None:
        """Where the tile holds results of an earlier trip that are smaller if coded apart."""

    def tolerances(self, values: Array) -> Array | float:
        """How far each value may move."""

    def cells(self, values: Array) -> Array:
        """Numbers that are equal where values may stand in for each other on every trip.

        A value that only itself can stand for gets NaN.
        """
