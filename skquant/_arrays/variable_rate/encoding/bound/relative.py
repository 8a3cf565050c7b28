"""The rule of ``rtol`` for floats: a logarithmic compander in front of the fine grid.

The compressor turns each value into a *count* of steps, so that two steps are just under the
tolerance everywhere. The counts then keep the invariant of `fine_grid.py`, with a step of 1. The
decoder's expander turns each whole count into its *level*. A level is pinned, like a multiple.

Stores that are appended to rely on these levels. So the constants are fixed, except the last.
"""

import math

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.bound import step_choice
from skquant._arrays.variable_rate.encoding.bound.fine_grid import COARSE, SLACK, FineGrid
from skquant._arrays.variable_rate.encoding.bound.rule import Attempt
from skquant._arrays.variable_rate.encoding.masks import encode_mask
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format.grids import Expander, inner_markers, values_on_grid
from skquant._arrays.variable_rate.format.lists import NO_CHANGES, Sparse
from skquant._arrays.variable_rate.format.methods import write_companded
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import FLOAT32_ZONE, Compressor, Grid

# Beyond these, float64 cannot compute the compander, and only `atol` is used.
_LEAST_RTOL, _LEAST_KNEE, _GREATEST_KNEE = 2.0**-44, 2.0**-500, 2.0**500
# From this tolerance up, a level's rounding to float32 is within the slack. Below it, and for half
# floats, no level is pinned, and values are only ever rounded to coarse levels.
_LEAST_RTOL_TO_PIN = 2.0**-14
_ROUNDING_IN_OCTAVES = 1.46 * 2.0**-23  # This is just over twice what float32 can move a level.
_MARGIN_OF_A_CELL = 2.0**-7  # in steps; it covers that rounding, and a count's own to float32

# With a knee, counts pass through 0 as values do. But if most values are over this many knees, they
# jump across it, and signs are cheaper apart. On the sample arrays that have both signs, signed
# counts were 2 to 5% smaller at 10 knees, and up to 1% larger at 100.
_MOST_KNEES_FOR_SIGNED_COUNTS = 50


def has_compander(rtol: float, atol: float) -> bool:
    return rtol >= _LEAST_RTOL and atol / rtol <= _GREATEST_KNEE


class RelativeRule:
    """A `Rule` for one component of an array."""

    def __init__(self, extent: Extent, rtol: float, atol: float) -> None:
        self._rtol, self._atol, self._dtype = rtol, atol, extent.markers.dtype
        self._pins = rtol >= _LEAST_RTOL_TO_PIN and self._dtype.itemsize > 2
        self._knee = atol / rtol if atol / rtol >= _LEAST_KNEE else 0.0
        # The kernel's logarithm has the same bits on every machine, unlike the C library's.
        octaves = np.empty(1)
        kernels.compress(np.array([1 + rtol * (1 - SLACK)]), Compressor(0.0, 1.0, 0.0), octaves)
        self._step = float(octaves[0]) / 2
        snap = _ROUNDING_IN_OCTAVES / self._step if self._pins else 0.0
        self._compressor = Compressor(self._knee, self._step, snap)
        # Below this magnitude a level could be subnormal, and so too coarsely rounded to be pinned.
        self._tiny = 4 * float(np.finfo(self._dtype).tiny) - self._knee if self._pins else 0.0
        self.clamp = self._narrowed(extent) if self._pins else extent
        # The float next to 0 counts as that level, so a marker of 0 needs no patches.
        spares_zero = self._pins and self._tiny < 0
        self._markers = [m for m in inner_markers(self.clamp) if m or not spares_zero]

    def prepared(self, tile: Tile) -> Tile | None:
        """Sets aside what has no count that can be trusted, and zeros if they have none."""
        typical = np.array(tile.median_magnitude, self._dtype)
        if np.spacing(typical) >= 2 * self.tolerances(typical) > 0:
            return None
        extremes = np.array([np.finfo(self._dtype).smallest_subnormal, tile.peak], np.float64)
        if self._tiny >= 0 and tile.range[0] <= self._tiny and tile.range[1] >= -self._tiny:
            is_tiny = np.abs(tile.reals) <= self._tiny
            tile = tile.setting_aside(is_tiny) if is_tiny.any() else tile
        if not np.abs(self._counts(extremes)).max() < steps.FARTHEST_COUNT:
            is_far = ~(np.abs(self._counts(tile.reals)) < steps.FARTHEST_COUNT)
            tile = tile.setting_aside(tile.among_ordinary(is_far))
        return tile if self._knee else tile.keeping_signs_of_zeros()

    def code(self, tile: Tile, max_trellis_ratio: float) -> Attempt:
        counts, negative = self._tile_of_counts(tile)
        grid = FineGrid.for_counts(counts.clamp, self._pins)
        stepped = step_choice.choose_steps(counts, grid, max_trellis_ratio)
        corrections = grid.faults(counts.reals, stepped)[0] if self._pins else NO_CHANGES
        method = self._companded(tile, stepped, corrections, negative)
        misses = [self._beyond(tile, method.values), tile.false_markers(method, self._markers)]
        if not self._pins:
            misses += self._later_misses(tile, stepped, method, negative)
        return Attempt.of(method, *misses)

    def earlier_results(self, tile: Tile) -> Array | None:
        grid = FineGrid.for_counts(_any_range(np.dtype(np.float64)), self._pins)
        if not step_choice.has_earlier_results(np.abs(self._counts(tile.sample)), grid):
            return None
        counts = self._tile_of_counts(tile)[0]
        return step_choice.earlier_slices(counts, FineGrid.for_counts(counts.clamp, self._pins))

    def tolerances(self, values: Array) -> Array:
        tolerances: Array = self._atol + self._rtol * np.abs(values, dtype=np.float64)
        return tolerances

    def equivalence_keys(self, values: Array) -> Array:
        """A cell lies between two levels. Those of negative values are told apart by a half."""
        if not self._pins:
            return np.full(len(values), np.nan)
        counts = self._counts(values)
        is_inside = np.abs(counts - np.rint(counts)) > _MARGIN_OF_A_CELL
        return np.where(is_inside, np.floor(counts) + 0.5 * (values < 0), np.nan)

    def _counts(self, reals: Array, dtype: type = np.float64) -> Array:
        counts: Array = np.empty(len(reals), dtype)
        kernels.compress(np.ascontiguousarray(reals), self._compressor, counts)
        return counts

    def _tile_of_counts(self, tile: Tile) -> tuple[Tile, Array | None]:
        """The tile's counts, in float32 if that is fine enough; and any signs to be stored."""
        sampled = np.abs(self._counts(tile.sample))
        is_signed = tile.range[0] >= 0 or (
            self._knee > 0
            and (
                tile.range[1] <= 0
                or tile.median_magnitude < _MOST_KNEES_FOR_SIGNED_COUNTS * self._knee
            )
        )
        farthest = FLOAT32_ZONE - 2 * COARSE
        for dtype in [np.float32] * bool(self._pins and sampled.max() < farthest) + [np.float64]:
            values = self._counts(tile.reals, dtype)
            if self._knee and not is_signed:
                np.abs(values, out=values)
            counts = tile.with_reals(values, _any_range(values.dtype))
            if counts.peak < farthest:
                break
        return counts, None if is_signed else tile.reals < 0

    def _companded(
        self, tile: Tile, stepped: steps.Stepped, corrections: Sparse, negative: Array | None
    ) -> Method:
        numbers, grid = stepped.numbers, stepped.grid._replace(step=self._step)
        kinds = None if negative is None else negative.view(np.uint8)
        inner = stepped.write(grid, stepped.coded_numbers, corrections)
        data = write_companded(self._knee, encode_mask(kinds, tile.shape, tile.holes), inner)
        expander = Expander(self._knee, negative)
        return Method(
            data, lambda: values_on_grid(numbers, grid, self.clamp, corrections, None, expander)
        )

    def _beyond(self, tile: Tile, decoded: Array) -> Array:
        """The positions where the tolerance is broken."""
        positions = np.empty(len(decoded), np.int32)
        decoded = decoded.astype(tile.reals.dtype, copy=False)
        count = kernels.find_beyond(tile.reals, decoded, self._rtol, self._atol, positions)
        return positions[:count].astype(np.intp)

    def _later_misses(
        self, tile: Tile, stepped: steps.Stepped, method: Method, negative: Array | None
    ) -> list[Array]:
        """Where no level is pinned: the positions that another trip might take too far.

        It would give the same level, if the result still rounds to that, but perhaps unclamped.
        """
        grid, expander = stepped.grid._replace(step=self._step), Expander(self._knee, negative)
        anywhere = _any_range(self._dtype)
        unclamped = values_on_grid(stepped.numbers, grid, anywhere, expander=expander)
        levels = grid.base + COARSE * stepped.numbers.astype(np.float64)
        misses = [self._beyond(tile, unclamped)]
        for results in (unclamped, method.values):
            counts = self._counts(results.astype(tile.reals.dtype, copy=False))
            counts = np.abs(counts) if self._knee and negative is not None else counts
            stays = np.abs(counts - levels) < COARSE / 2 * (1 - SLACK)
            misses.append(np.flatnonzero(tile.among_ordinary(~stays)))
        return misses

    def _narrowed(self, extent: Extent) -> Extent:
        """The range, narrowed to levels. A value that the decoder clamps is then pinned too."""
        low, high = self._first_level(extent.low, 1), self._first_level(extent.high, -1)
        # A range that holds no level stays as it is: any value in it is as good as the original.
        return extent._replace(low=low, high=high) if low.item() <= high.item() else extent

    def _first_level(self, end: np.generic, direction: int) -> np.generic:
        """The first level from an end of the range inwards, unless the end is kept exactly."""
        magnitude, is_negative = abs(end.item()), end.item() < 0
        count = float(self._counts(np.array([magnitude]))[0])
        if magnitude <= self._tiny or not math.isfinite(count) or count.is_integer():
            return end
        count = math.ceil(count) if (direction > 0) != is_negative else math.floor(count)
        expander = Expander(self._knee, np.array([is_negative]))
        grid = Grid(base=float(count), step=self._step, gain=0.0)
        level: np.generic = values_on_grid(
            np.zeros(1), grid, _any_range(self._dtype), expander=expander
        )[0]
        return level


def _any_range(dtype: np.dtype) -> Extent:
    """A clamp that changes no value."""
    return Extent(dtype.type(-np.inf), dtype.type(np.inf), np.empty(0, dtype))
