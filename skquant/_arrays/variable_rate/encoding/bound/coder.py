"""Codes a tile within ``max_error``. Read `fine_grid.py` first.

1. Choose: store the tile exactly, round it, or send it through the trellis.
2. Correct: add whole steps to each value that breaks the rule of the fine grid.
3. Patch: store exactly each value that breaks the bound even so, or could on a later trip.

So the choice decides only the size. The last two steps keep the promise, whatever was chosen.
"""

import math

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.bands import QUICK
from skquant._arrays.variable_rate.encoding.bound.fine_grid import COARSE, SLACK, FineGrid
from skquant._arrays.variable_rate.encoding.bound.trellis_gain import expected_saving, slabs_of
from skquant._arrays.variable_rate.encoding.lossless import encode_losslessly
from skquant._arrays.variable_rate.encoding.samples import common_unit, counts_of
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format.grids import inner_markers
from skquant._arrays.variable_rate.format.lists import NOWHERE
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid

_TRELLIS_STEP = 3.0  # fine steps
# The trellis moves most pinned values, and each costs a correction of about a byte.
_MOST_PINNED_FOR_TRELLIS = 0.02
# If more than this share is pinned between coarse multiples, fine steps beat corrections.
_MOST_CORRECTED = 0.3
# A tile that spans more fine steps than this is seldom smooth enough, so slabs are tried first.
# If they lose more than these bits a value, the whole tile is not transformed.
_WIDEST_WITHOUT_TRIAL, _HOPELESS_SAVING = 600, -0.15


class BoundCoder:
    """Codes the tiles of one component of an array."""

    def __init__(self, extent: Extent, bound: float, may_transform: bool) -> None:
        self._bound, self._may_transform, self._dtype = bound, may_transform, extent.markers.dtype
        self._grid = FineGrid(extent, bound)
        self._step, self.clamp = self._grid.step, self._grid.clamp
        # A value that decodes to a marker is moved to the next float, which is not pinned, so it
        # gets a patch. The float next to 0 does count as pinned, so that marker needs none.
        tiny = np.finfo(self._dtype).smallest_subnormal if self._dtype.kind == "f" else math.inf
        spares_zero = 4 * float(tiny) <= SLACK * bound
        self._markers = [m for m in inner_markers(self.clamp) if m or not spares_zero]

    def encode(self, tile: Tile) -> bytes:
        if self._bound < (2.0**-1000 if self._dtype.kind == "f" else 1):
            return encode_losslessly(tile)
        tile = tile.masking_zeros()
        if tile.exact_constant():
            return encode_losslessly(tile)
        if self._dtype.kind != "f":
            method = steps.rounded_integers(tile, min(int(self._bound), 2**62 - 1))
            return tile.pack(method, self._false_markers(tile, method))
        if self._is_coarser_than_the_grid(tile):
            return encode_losslessly(tile)
        if tile.peak >= (farthest := steps.FARTHEST_COUNT * self._step):
            tile = tile.setting_aside(np.abs(tile.reals, dtype=np.float64) >= farthest)
        stepped = self._choose_steps(tile)
        corrections, misses = self._grid.faults(tile.reals, stepped)
        method = stepped.method(tile, corrections)
        later_misses = self._later_misses(tile, stepped, method)
        return tile.pack(method, misses, *later_misses, self._false_markers(tile, method))

    def _is_coarser_than_the_grid(self, tile: Tile) -> bool:
        """Whether the values lie further apart than steps, so that they are smaller exactly."""
        coarse = COARSE * self._step
        if not self._spacing(tile.peak) < coarse / 64:
            typical = float(np.sort(np.abs(tile.sample))[len(tile.sample) // 2])
            if not self._spacing(typical) < coarse or typical >= steps.FARTHEST_COUNT * self._step:
                return True
        return tile.skips_counts(coarse) and common_unit(tile.sample, self._dtype) >= coarse

    def _choose_steps(self, tile: Tile) -> steps.Stepped:
        pinned, pinned_finely = self._grid.pinned_shares(tile.sample)
        pinned += tile.has_many_zeros  # Zeros are pinned too.
        if self._may_transform and pinned <= _MOST_PINNED_FOR_TRELLIS and self._may_be_smooth(tile):
            bands = steps.transformed(tile.reals, tile.shape, self._trellis_grid(tile), QUICK)
            if expected_saving(bands) > 0:
                return steps.through_trellis(bands, self._trellis_grid(tile))
        is_fine = pinned_finely > _MOST_CORRECTED and self._grid.zone_holds(tile)
        return steps.rounded(tile, self._step, 1 if is_fine else COARSE)

    def _may_be_smooth(self, tile: Tile) -> bool:
        """Rule out the trellis where it is not allowed, or where a cheap test shows it to lose."""
        span = (tile.range[1] - tile.range[0]) / self._step
        if not span < steps.WIDEST_TRANSFORM or tile.skips_counts(COARSE * self._step):
            return False
        if span > _WIDEST_WITHOUT_TRIAL and (slabs := slabs_of(tile.reals, tile.shape)):
            bands = steps.transformed(*slabs, self._trellis_grid(tile), QUICK)
            if expected_saving(bands) < _HOPELESS_SAVING:
                return False
        return self._grid.zone_holds(tile)

    def _trellis_grid(self, tile: Tile) -> Grid:
        base = float(round(tile.median / self._step))
        return Grid(base=base, step=self._step, gain=_TRELLIS_STEP)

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

    def _false_markers(self, tile: Tile, method: Method) -> Array:
        """The positions where an ordinary value would decode to a marker."""
        if not self._markers:
            return NOWHERE
        return np.flatnonzero(tile.among_ordinary(np.isin(method.values, self._markers)))

    def _spacing(self, magnitude: float) -> float:
        """The distance between floats of the array's type at this magnitude."""
        return float(np.spacing(self._dtype.type(magnitude)))
