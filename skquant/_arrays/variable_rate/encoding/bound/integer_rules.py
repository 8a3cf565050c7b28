"""The rules for integers. Each value goes to the one level of its cell, so a second trip stays."""

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.bound.rule import Attempt
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._arrays.variable_rate.format.grids import inner_markers
from skquant._kernels.types import Array

_LARGEST_EXACT_CELL = 2**51  # Float64 can tell cells apart up to here, with their two halves.


class IntegerRule:
    """The `Rule` of ``max_error``, whose levels are the multiples of ``2 * bound + 1``."""

    def __init__(self, extent: Extent, bound: float) -> None:
        self.clamp, self._bound = extent, min(int(bound), 2**62 - 1)
        self._step = 2 * self._bound + 1

    def prepared(self, tile: Tile) -> Tile | None:
        return tile if self._bound else None

    def code(self, tile: Tile, will_be_rewritten: bool) -> Attempt:
        below, remainders = self._divided(tile.values)
        counts = (below + (remainders > self._bound)).view(np.int64)
        method = steps.integer_steps(tile, counts, self._step)
        return Attempt(method, tile.false_markers(method, inner_markers(self.clamp)))

    def earlier_results(self, tile: Tile) -> None:
        return None

    def tolerances(self, values: Array) -> float:
        return float(self._bound)

    def cells(self, values: Array) -> Array:
        """The values on one side of a level are within the bound of it, and of each other."""
        below, remainders = self._divided(values)
        has_cell = (remainders != 0) & (np.abs(below.astype(np.float64)) < _LARGEST_EXACT_CELL)
        return np.where(has_cell, below + 0.5 * (remainders > self._bound), np.nan)

    def _divided(self, values: Array) -> tuple[Array, Array]:
        wide = values if values.dtype == np.uint64 else values.astype(np.int64)
        return np.divmod(wide, wide.dtype.type(self._step))
