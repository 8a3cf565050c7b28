"""The grid that keeps a result within ``max_error`` of the original, however often it is coded.

A second trip sees only the first one's result, so errors would add up unless it can tell a result
from new data. It can, because every result is a multiple of the *fine step*, which is just under
half the bound. The rule is:

    multiples:    j-1       j       j+1      j+2
                   |--------|----x---|--------|

- A value between two multiples, such as x, may decode to any of the four drawn. The furthest is
  under two steps away, and so within the bound.
- A value that already is a multiple is *pinned*, and must decode to itself.

So the first trip moves a value by less than the bound, and no later one moves it at all.
Every fourth multiple is *coarse*. Exactly one of the four is, so plain rounding keeps the rule.

The rule applies in a *zone* around zero, where floats are so dense that few lie on a multiple by
chance. Beyond it, values are only ever rounded to coarse multiples, which a second trip repeats.

Stores that are appended to rely on this grid. So its constants are fixed, like the format's.
"""

import math

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.encoding.steps import Stepped
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._arrays.variable_rate.format.grids import clamped, values_on_grid
from skquant._arrays.variable_rate.format.lists import NO_CHANGES, NOWHERE, Sparse
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import (
    FLOAT32_ZONE,
    SMALLEST_FLOAT32,
    BoundRule,
    PinnedZone,
)

SLACK = 2.0**-9  # This share of the bound is left for rounding a multiple to the array's type.
COARSE = 4  # fine steps

# How many steps the zone reaches from zero, by the size of the float. Half floats have none.
_ZONES = {4: FLOAT32_ZONE, 8: 2**40}


class FineGrid:
    """The grid for one bound, and one component of an array.

    Its ``clamp`` is the component's range, narrowed to multiples. A value that the decoder clamps
    is then pinned, like any other result.
    """

    def __init__(self, extent: Extent, bound: float) -> None:
        self.step = min(bound, 2.0**1020) / 2 * (1 - SLACK)
        self._bound, self._dtype = bound, extent.markers.dtype
        has_zone = self._dtype.kind == "f" and 2.0**-100 < self.step < 2.0**100
        size = _ZONES.get(self._dtype.itemsize, 0) if has_zone else 0
        self._zone, self.clamp = PinnedZone(size, -math.inf, math.inf), extent
        low, lowest = self._first_multiple(extent.low, direction=1)
        high, highest = self._first_multiple(extent.high, direction=-1)
        # A range that holds no multiple stays as it is: any value in it is as good as the original.
        if size and low.item() <= high.item():
            self._zone = PinnedZone(size, lowest, highest)
            self.clamp = extent._replace(low=low, high=high)

    def zone_holds(self, tile: Tile) -> bool:
        """Whether the rule applies to all of the tile's values, wherever they decode to."""
        return tile.peak / self.step + 2 * COARSE < self._zone.size and not len(self.widened(tile))

    def widened(self, tile: Tile) -> Array:
        """The positions where float64 may hold a float32 result from beyond that type's zone.

        Such a value is near its coarse multiple but not pinned, so it may go nowhere else.
        """
        edge = (FLOAT32_ZONE - 2 * COARSE) * self.step
        if self._zone.size <= FLOAT32_ZONE or tile.peak < edge:
            return NOWHERE
        positions = np.flatnonzero(tile.reals == tile.reals.astype(np.float32))
        return positions[np.abs(tile.reals[positions]) >= edge]

    def pinned_shares(self, sample: Array) -> tuple[float, float]:
        """Estimate the share that is pinned but not 0, and the share pinned but not coarse."""
        if not self._zone.size:
            return 0.0, 0.0
        counts = np.rint(sample * (1 / self.step))
        multiples = (counts.astype(np.float64) * self.step).astype(np.float32)
        counts = counts[(multiples == sample.astype(np.float32)) & (np.abs(counts) < FLOAT32_ZONE)]
        n_pinned, n_fine = np.count_nonzero(counts), np.count_nonzero(counts % COARSE)
        return n_pinned / len(sample), n_fine / len(sample)

    def misses(self, reals: Array, decoded: Array) -> Array:
        """The positions where the bound is broken."""
        positions = np.empty(len(reals), np.int32)
        count = kernels.find_suspects(reals, decoded, self.step, self._reach(reals), positions)
        suspects = positions[:count].astype(np.intp)
        errors = np.abs(reals[suspects].astype(np.float64) - decoded[suspects])
        return suspects[~(errors <= self._bound)]

    def faults(self, reals: Array, stepped: Stepped) -> tuple[Sparse, Array]:
        """The corrections that make the rule hold, and the positions beyond the bound even so."""
        if reals.dtype != self._dtype:
            # Half floats are computed in float32, so their error shows only after they are rounded.
            values = values_on_grid(stepped.numbers, stepped.grid, self.clamp)
            return NO_CHANGES, self.misses(reals, values.astype(reals.dtype))
        found = [np.empty(len(reals), dtype) for dtype in (np.int64, np.float32, bool)]
        grid = clamped(stepped.grid, self.clamp)
        rule = BoundRule(self._zone, self._reach(reals), self._bound)
        count = kernels.find_faults(reals, stepped.numbers, grid, rule, *found)
        positions, changes, is_beyond = (array[:count] for array in found)
        needed = changes != 0 if is_beyond.any() else slice(None)
        return Sparse(positions[needed], changes[needed].astype(np.int64)), positions[is_beyond]

    def _reach(self, reals: Array) -> float:
        """A value that is not pinned and moves by less than this keeps the rule and the bound."""
        return min(2 * self.step * (1 - 2 * SLACK), float(np.finfo(reals.dtype).max))

    def _first_multiple(self, end: np.generic, direction: int) -> tuple[np.generic, float]:
        """The first multiple from an end of the range inwards, and its count of steps.

        An end beyond the zone stays where it is.
        """
        if not abs(end.item()) < (self._zone.size - COARSE) * self.step:
            return end, -direction * math.inf
        count = round(end.item() / self.step)
        as_float32 = float(np.float32(count * self.step)) if abs(count) < FLOAT32_ZONE else None
        if abs(end.item()) <= SMALLEST_FLOAT32 or end.item() == as_float32:
            return end, count  # The end is pinned already.
        if direction * float(self._dtype.type(count * self.step)) < direction * end.item():
            count += direction
        return self._dtype.type(count * self.step), count
