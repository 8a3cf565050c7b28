"""The `Rule` of ``max_error`` for floats. Read `fine_grid.py` first.

1. Choose: round the tile, or send it through the trellis where the grid's zone allows that.
2. Correct: add whole steps to each value that breaks the invariant of the fine grid.
3. Patch: store exactly each value that breaks the bound even so, or could on a later trip.
"""

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.bound import step_choice
from skquant._arrays.variable_rate.encoding.bound.fine_grid import COARSE, SLACK, FineGrid
from skquant._arrays.variable_rate.encoding.bound.rule import Attempt
from skquant._arrays.variable_rate.encoding.samples import counts_of
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format.grids import inner_markers
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array

_LEAST_BOUND = 2.0**-1000  # Below this, the step would soon be subnormal, and so imprecise.


class AbsoluteRule:
    """A `Rule` for one component of an array."""

    def __init__(self, extent: Extent, bound: float) -> None:
        self._bound, self._dtype = bound, extent.markers.dtype
        self._grid = FineGrid.for_bound(extent, bound)
        self._step, self.clamp = self._grid.step, self._grid.clamp
        # The decoder moves a value that equals a marker to the next float, which is off the grid,
        # so such values get patches. A marker of 0 needs none: see `SMALLEST_FLOAT32`.
        spares_zero = 4 * float(np.finfo(self._dtype).smallest_subnormal) <= SLACK * bound
        self._markers = [m for m in inner_markers(self.clamp) if m or not spares_zero]

    def prepared(self, tile: Tile) -> Tile | None:
        if self._bound < _LEAST_BOUND or self._is_coarser_than_the_grid(tile):
            return None
        if tile.peak >= (farthest := steps.FARTHEST_COUNT * self._step):
            return tile.setting_aside(np.abs(tile.reals, dtype=np.float64) >= farthest)
        return tile

    def code(self, tile: Tile, max_trellis_ratio: float) -> Attempt:
        stepped = step_choice.choose_steps(tile, self._grid, max_trellis_ratio)
        corrections, misses = self._grid.faults(tile.reals, stepped)
        method = stepped.method(tile, corrections)
        later_misses = self._later_misses(tile, stepped, method)
        return Attempt.of(method, misses, *later_misses, tile.false_markers(method, self._markers))

    def earlier_results(self, tile: Tile) -> Array | None:
        if not step_choice.has_earlier_results(tile.sample, self._grid):
            return None
        return step_choice.earlier_slices(tile, self._grid)

    def tolerances(self, values: Array) -> float:
        return self._bound

    def equivalence_keys(self, values: Array) -> Array:
        """A cell lies between two multiples, so all of its values may decode to the same four."""
        # Where floats are sparse, some values of a cell get patches, and would lose them in a mean.
        is_dense = np.spacing(np.abs(values) + 2 * self._bound) <= SLACK * self._bound
        return np.where(is_dense, self._grid.cells(values), np.nan)

    def _is_coarser_than_the_grid(self, tile: Tile) -> bool:
        """Whether the values lie further apart than steps, so that they are smaller exactly.

        This saves coding them both ways, which takes a quarter longer on the sample arrays.
        """
        coarse = COARSE * self._step
        # Neither test below can hold unless this one does, which needs no sorted sample.
        if not self._spacing(tile.peak) < coarse / 64:
            typical = tile.median_magnitude
            if not self._spacing(typical) < coarse or typical >= steps.FARTHEST_COUNT * self._step:
                return True
        return tile.least_gap >= coarse and tile.unit >= coarse

    def _later_misses(self, tile: Tile, stepped: steps.Stepped, method: Method) -> list[Array]:
        """The positions that keep the bound now, but might not after another trip.

        This happens only beyond the zone, where a result is not pinned. Beside other data the clamp
        may be wider, and then a value that was clamped goes on to its coarse multiple.
        """
        misses = []
        if len(widened := self._grid.widened(tile)):
            ends = [self.clamp.low, self.clamp.high]
            misses.append(widened[np.isin(method.values[widened], ends)])
        spacing, coarse = self._spacing(tile.peak + 2 * self._bound), COARSE * self._step
        if spacing <= SLACK * self._bound or self._grid.zone_holds(tile):
            return misses
        unclamped = np.empty_like(tile.reals)
        kernels.to_values(stepped.numbers, stepped.grid, unclamped)
        results = unclamped.astype(self._dtype, copy=False).astype(unclamped.dtype, copy=False)
        misses.append(self._grid.misses(tile.reals, results))
        if not spacing < self._step / 2:
            # Floats this sparse can round a multiple so far that it is nearer to the next one.
            again = (counts_of(results, coarse) * coarse).astype(self._dtype)
            misses.append(np.flatnonzero(tile.among_ordinary(again != results)))
        return misses

    def _spacing(self, magnitude: float) -> float:
        """The distance between floats of the array's type at this magnitude."""
        return float(np.spacing(self._dtype.type(magnitude)))
