"""The grid that keeps a result within ``max_error`` of the original, however often it is coded.

A second trip sees only the first one's result, so errors could add up. They do not, because every
trip keeps an *invariant* on the multiples of the *fine step*, which is just under half the bound:

    multiples:    j-1       j       j+1      j+2
                   |--------|----x---|--------|

- A value between two multiples, such as x, may decode to any of the four drawn. The furthest is
  under two steps away, and so within the bound.
- A value that already is a multiple is *pinned*, and must decode to itself.

So a result is either a multiple, which never moves again; or it still lies between the same two
multiples as its original, as an exact value or a background's mean does. A later trip may move such
a result, but only to one of the original's four multiples.

Rounding to every fourth multiple always lands on one of the four drawn. The multiple that this
starts from, 0 to 3, is the *phase*. Those of phase 0 are *coarse*. Such rounding moves the pinned
values of the other phases, so `faults` lists them, and corrections put them back.

The invariant applies in a *zone* around zero, where floats are so dense that few lie on a multiple
by chance. Beyond it, values are only ever rounded to coarse multiples, which a later trip repeats.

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
    N_PHASES,
    SMALLEST_FLOAT32,
    BoundRule,
    PinnedZone,
)

SLACK = 2.0**-9  # This share of the bound is left for rounding a multiple to the array's type.
COARSE = N_PHASES  # fine steps

# How many steps the zone reaches from zero, by the size of the float. Half floats have none.
ZONES = {4: FLOAT32_ZONE, 8: 2**40}
_LARGEST = {size: float(np.finfo(f"f{size}").max) for size in (4, 8)}


class FineGrid:
    """The grid for one bound, and one component of an array.

    Its ``clamp`` is the component's range, narrowed to multiples. A value that the decoder clamps
    is then pinned, like any other result.
    """

    def __init__(self, step: float, bound: float, zone: PinnedZone, clamp: Extent) -> None:
        self.step, self.clamp, self._bound, self._zone = step, clamp, bound, zone
        self._dtype, self._may_be_widened = clamp.markers.dtype, zone.size > FLOAT32_ZONE

    @classmethod
    def for_bound(cls, extent: Extent, bound: float) -> "FineGrid":
        step = min(bound, 2.0**1020) / 2 * (1 - SLACK)
        size = ZONES.get(extent.markers.itemsize, 0) if 2.0**-100 < step < 2.0**100 else 0
        low, lowest = _first_multiple(extent.low, 1, step, size)
        high, highest = _first_multiple(extent.high, -1, step, size)
        # A range that holds no multiple stays as it is: any value in it is as good as the original.
        if not size or low.item() > high.item():
            return cls(step, bound, PinnedZone(size, -math.inf, math.inf), extent)
        clamp = extent._replace(low=low, high=high)
        return cls(step, bound, PinnedZone(size, lowest, highest), clamp)

    @classmethod
    def for_counts(cls, clamp: Extent, pins: bool) -> "FineGrid":
        """The grid of whole numbers, for the counts that a compressor gives."""
        zone = PinnedZone(ZONES[clamp.markers.itemsize] * pins, -math.inf, math.inf)
        grid = cls(1.0, 2.0, zone, clamp)
        grid._may_be_widened = False  # Counts are worked out afresh from the values on each trip.
        return grid

    def zone_holds(self, tile: Tile) -> bool:
        """Whether all of the tile's values lie in the zone, wherever they decode to."""
        return tile.peak / self.step + 2 * COARSE < self._zone.size and not len(self.widened(tile))

    def widened(self, tile: Tile) -> Array:
        """The positions where float64 may hold a float32 result from beyond that type's zone.

        Such a value is near its coarse multiple but not pinned, so it may go nowhere else.
        """
        edge = (FLOAT32_ZONE - 2 * COARSE) * self.step
        if not self._may_be_widened or tile.peak < edge:
            return NOWHERE
        positions = np.flatnonzero(tile.reals == tile.reals.astype(np.float32))
        return positions[np.abs(tile.reals[positions]) >= edge]

    def phases(self, reals: Array) -> Array:
        """The phase of each value that seems to be pinned, or `NO_PHASE`. It steers choices."""
        phases = np.empty(len(reals), np.uint8)
        kernels.find_phases(reals, self.step, self._zone.size, phases)
        return phases

    def cells(self, reals: Array) -> Array:
        """The multiple below each value, or NaN if the value is pinned or all but pinned."""
        exact = reals.astype(np.float64) / self.step
        # A multiple's rounding to its type is within half of this margin.
        may_be_float32 = (np.abs(exact) <= FLOAT32_ZONE) | (reals == reals.astype(np.float32))
        margin = np.abs(exact) * np.where(may_be_float32, 2.0**-23, 2.0**-50)
        is_inside = (np.abs(exact - np.rint(exact)) > margin) & (np.abs(reals) > SMALLEST_FLOAT32)
        return np.where(is_inside, np.floor(exact), np.nan)

    def limited(self, counts: Array) -> Array:
        """These counts of steps, as the decoder's clamp leaves them."""
        return np.clip(counts, self._zone.lowest, self._zone.highest)

    def misses(self, reals: Array, decoded: Array) -> Array:
        """The positions where the bound is broken."""
        positions = np.empty(len(reals), np.int32)
        count = kernels.find_suspects(reals, decoded, self.step, self._reach(reals), positions)
        suspects = positions[:count].astype(np.intp)
        errors = np.abs(reals[suspects].astype(np.float64) - decoded[suspects])
        return suspects[~(errors <= self._bound)]

    def faults(self, reals: Array, stepped: Stepped) -> tuple[Sparse, Array]:
        """The corrections that keep the invariant, and the positions beyond the bound even so."""
        if reals.dtype != self._dtype:
            # Half floats are computed in float32, so their error shows only after they are rounded.
            values = values_on_grid(stepped.numbers, stepped.grid, self.clamp)
            return NO_CHANGES, self.misses(reals, values.astype(reals.dtype))
        found = [np.empty(len(reals), dtype) for dtype in (np.int64, np.float32, bool)]
        grid = clamped(stepped.grid, self.clamp)
        rule = BoundRule(self._zone, self._reach(reals), self._bound)
        if not (count := kernels.find_faults(reals, stepped.numbers, grid, rule, *found)):
            return NO_CHANGES, NOWHERE
        positions, changes, is_beyond = (array[:count] for array in found)
        needed = changes != 0 if is_beyond.any() else slice(None)
        return Sparse(positions[needed], changes[needed].astype(np.int64)), positions[is_beyond]

    def _reach(self, reals: Array) -> float:
        """A value that is not pinned and moves by less than this needs no correction."""
        return min(2 * self.step * (1 - 2 * SLACK), _LARGEST[reals.itemsize])


def _first_multiple(
    end: np.generic, direction: int, step: float, zone_size: int
) -> tuple[np.generic, float]:
    """The first multiple from an end of the range inwards, and its count of steps.

    An end beyond the zone stays where it is.
    """
    if not abs(end.item()) < (zone_size - COARSE) * step:
        return end, -direction * math.inf
    count = round(end.item() / step)
    as_float32 = float(np.float32(count * step)) if abs(count) < FLOAT32_ZONE else None
    if abs(end.item()) <= SMALLEST_FLOAT32 or end.item() == as_float32:
        return end, count  # The end is pinned already.
    if direction * float(end.dtype.type(count * step)) < direction * end.item():
        count += direction
    return end.dtype.type(count * step), count
