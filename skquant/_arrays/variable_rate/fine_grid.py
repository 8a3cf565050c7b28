"""The grid that keeps a result within ``max_error`` of the original, however often it is coded.

Everything decodes to a multiple of a fine step, just under half the bound and counted from zero.
A value that already is such a multiple is *pinned*: it stays where it is. Any other value may go
to the two multiples on either side of it, and those suit everything between the same two
multiples. So no later trip can take a value out of the original's reach, whichever method it uses.

That rule holds in a zone around zero, where floats are so dense that few lie on a multiple by
chance. Beyond it, values are only ever rounded, to every fourth multiple.
"""

import math

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.integers import NO_EXCEPTIONS
from skquant._arrays.variable_rate.rebuilding import clamped, values_on_grid
from skquant._arrays.variable_rate.steps import Stepped
from skquant._arrays.variable_rate.tile import Tile
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import (
    FLOAT32_ZONE,
    SMALLEST_FLOAT32,
    BoundRule,
    PinnedZone,
)

SLACK = 2.0**-9  # of the bound: room for the rounding of a result inside the zone
COARSE = 4  # fine steps

_ZONES = {4: FLOAT32_ZONE, 8: 2**40}  # by itemsize; half floats are too sparse for any


class FineGrid:
    """For one real part of an array."""

    def __init__(self, extent: Extent, bound: float) -> None:
        self.step, self._dtype = min(bound, 2.0**1020) / 2 * (1 - SLACK), extent.markers.dtype
        self._bound = bound
        has_zone = self._dtype.kind == "f" and 2.0**-100 < self.step < 2.0**100
        size = _ZONES.get(self._dtype.itemsize, 0) if has_zone else 0
        self._zone, self.clamp = PinnedZone(size, -math.inf, math.inf), extent
        # What is clamped must be pinned too, so the range is narrowed to multiples.
        (low, lowest), (high, highest) = (
            self._inwards(extent.low, 1),
            self._inwards(extent.high, -1),
        )
        if size and low.item() <= high.item():
            self._zone, self.clamp = (
                PinnedZone(size, lowest, highest),
                extent._replace(low=low, high=high),
            )

    def zone_holds(self, tile: Tile) -> bool:
        return tile.peak / self.step + 2 * COARSE < self._zone.size and not len(self.widened(tile))

    def widened(self, tile: Tile) -> Array:
        """Where float64 may hold a float32 result from beyond that type's zone.

        Such a value is near its coarse multiple but not pinned, so it may go nowhere else.
        """
        edge = (FLOAT32_ZONE - 2 * COARSE) * self.step
        if self._zone.size <= FLOAT32_ZONE or tile.peak < edge:
            return NO_EXCEPTIONS[0]
        places = np.flatnonzero(tile.reals == tile.reals.astype(np.float32))
        return places[np.abs(tile.reals[places]) >= edge]

    def pinned_shares(self, sample: Array) -> tuple[float, float]:
        """Roughly, of a sample: all that lie on a multiple but 0, and those between coarse ones."""
        counts = np.rint(sample * (1 / self.step)) if self._zone.size else sample[:0]
        on_grid = (counts.astype(np.float64) * self.step).astype(np.float32) == sample[
            : len(counts)
        ].astype(np.float32)
        counts = counts[on_grid]
        counts = counts[np.abs(counts) < FLOAT32_ZONE]
        return np.count_nonzero(counts) / len(sample), np.count_nonzero(counts % COARSE) / len(
            sample
        )

    def misses(self, reals: Array, decoded: Array) -> Array:
        """The places where the bound is broken."""
        positions = np.empty(len(reals), np.int32)
        count = kernels.find_suspects(reals, decoded, self.step, self._reach(reals), positions)
        suspects = positions[:count].astype(np.intp)
        errors = np.abs(reals[suspects].astype(np.float64) - decoded[suspects])
        return suspects[~(errors <= self._bound)]

    def faults(self, reals: Array, stepped: Stepped) -> tuple[tuple[Array, Array], Array]:
        """Where to add how many steps, for the rule to hold; and where the bound breaks even so."""
        if reals.dtype != self._dtype:  # half floats, which have no zone, and round once more
            values = values_on_grid(stepped.numbers, stepped.grid, self.clamp)
            return NO_EXCEPTIONS, self.misses(reals, values.astype(reals.dtype))
        found = [np.empty(len(reals), dtype) for dtype in (np.int64, np.float32, bool)]
        grid = clamped(stepped.grid, self.clamp)
        rule = BoundRule(self._zone, self._reach(reals), self._bound)
        count = kernels.find_faults(reals, stepped.numbers, grid, rule, *found)
        positions, changes, is_beyond = (array[:count] for array in found)
        needed = changes != 0 if is_beyond.any() else slice(None)
        return (positions[needed], changes[needed].astype(np.int64)), positions[is_beyond]

    def _reach(self, reals: Array) -> float:
        """Within this, a value that is not pinned keeps both the rule and the bound."""
        return min(2 * self.step * (1 - 2 * SLACK), float(np.finfo(reals.dtype).max))

    def _inwards(self, end: np.generic, direction: int) -> tuple[np.generic, float]:
        """The first multiple from an end of the range, and its count. Beyond the zone, the end."""
        if not abs(end.item()) < (self._zone.size - COARSE) * self.step:
            return end, -direction * math.inf
        count = round(end.item() / self.step)
        as_float32 = float(np.float32(count * self.step)) if abs(count) < FLOAT32_ZONE else None
        if abs(end.item()) <= SMALLEST_FLOAT32 or end.item() == as_float32:
            return end, count  # which is pinned already
        if direction * float(self._dtype.type(count * self.step)) < direction * end.item():
            count += direction
        return self._dtype.type(count * self.step), count
