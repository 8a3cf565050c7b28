"""Codes a tile within ``max_error``, by whichever method suits it, and checks the result."""

import math

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate import rebuilding, steps
from skquant._arrays.variable_rate.exact import encode_exactly, integer_steps
from skquant._arrays.variable_rate.fine_grid import COARSE, SLACK, FineGrid
from skquant._arrays.variable_rate.integers import NO_EXCEPTIONS
from skquant._arrays.variable_rate.planes import MAGNITUDES, QUICK, Bands
from skquant._arrays.variable_rate.samples import common_unit, counts_of, slabs_of
from skquant._arrays.variable_rate.tile import Body, Tile
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid

_NOWHERE = NO_EXCEPTIONS[0]
_TRELLIS_GAIN = 3.0  # its step, in fine steps
_MOST_PINNED_FOR_TRELLIS, _MOST_CORRECTED = 0.02, 0.3
_TIGHT = 600  # fine steps across a tile: beyond that, the trellis is first tried on a sample

# The bits that the trellis saves on a value, by the magnitude of its band in trellis steps.
# Rounding has the smaller worst error, but pays for its own noise where the data has less.
_SAVINGS = 1.5 / (1 + (MAGNITUDES.astype(float) / 0.25) ** 2) - 0.48
_SAVINGS[MAGNITUDES < 2**-14] = 0  # where the data is flat, rounding has no noise either


class BoundedCoder:
    """For one real part of an array. A result of the transform takes more bytes if coded again."""

    def __init__(self, extent: Extent, bound: float, may_transform: bool) -> None:
        self._bound, self._may_transform, self._dtype = bound, may_transform, extent.markers.dtype
        self._grid = FineGrid(extent, bound)
        self._step, self.clamp = self._grid.step, self._grid.clamp
        # The decoder steps aside from a marker, but only a step from 0 is too small to matter.
        tiny = np.finfo(self._dtype).smallest_subnormal if self._dtype.kind == "f" else math.inf
        spares_zero = 4 * float(tiny) <= SLACK * bound
        self._markers = [m for m in rebuilding.inner_markers(self.clamp) if m or not spares_zero]

    def encode(self, tile: Tile) -> bytes:
        if self._bound < (2.0**-1000 if self._dtype.kind == "f" else 1):
            return encode_exactly(tile)
        tile = tile.hiding_zeros()
        if tile.as_constant():
            return encode_exactly(tile)
        if self._dtype.kind != "f":
            body = integer_steps(tile, min(int(self._bound), 2**62 - 1))
            return tile.pack(body, self._false_markers(tile, body))
        if self._is_coarser_than_the_grid(tile):
            return encode_exactly(tile)
        if tile.peak >= (farthest := steps.FARTHEST_COUNT * self._step):
            tile = tile.hiding(np.abs(tile.reals, dtype=np.float64) >= farthest)
        body, misses = self._checked(tile, self._stepped(tile))
        return tile.pack(body, misses, self._false_markers(tile, body))

    def _is_coarser_than_the_grid(self, tile: Tile) -> bool:
        """Then the values themselves take fewer bits than their counts of steps."""
        coarse = COARSE * self._step
        if not self._spacing(tile.peak) < coarse / 64:
            typical = float(np.sort(np.abs(tile.sample))[len(tile.sample) // 2])
            if not self._spacing(typical) < coarse or typical >= steps.FARTHEST_COUNT * self._step:
                return True
        return tile.skips_counts(coarse) and common_unit(tile.sample, self._dtype) >= coarse

    def _stepped(self, tile: Tile) -> steps.Stepped:
        pinned, pinned_finely = self._grid.pinned_shares(tile.sample)
        pinned += tile.has_many_zeros  # which are pinned too
        if self._may_transform and pinned <= _MOST_PINNED_FOR_TRELLIS and self._may_be_smooth(tile):
            bands = steps.transformed(tile.reals, tile.shape, self._trellis_grid(tile), QUICK)
            if _saving(bands) > 0:
                return steps.through_trellis(bands, self._trellis_grid(tile))
        is_fine = pinned_finely > _MOST_CORRECTED and self._grid.zone_holds(tile)
        return steps.rounded(tile, self._step, 1 if is_fine else COARSE)

    def _may_be_smooth(self, tile: Tile) -> bool:
        span = (tile.range[1] - tile.range[0]) / self._step
        if not span < steps.WIDEST_TRANSFORM or tile.skips_counts(COARSE * self._step):
            return False
        slabs = slabs_of(tile.reals, tile.shape) if span > _TIGHT else None
        if slabs and _saving(steps.transformed(*slabs, self._trellis_grid(tile), QUICK)) < -0.15:
            return False
        return self._grid.zone_holds(tile)

    def _trellis_grid(self, tile: Tile) -> Grid:
        return Grid(float(round(tile.median / self._step)), self._step, _TRELLIS_GAIN)

    def _checked(self, tile: Tile, stepped: steps.Stepped) -> tuple[Body, Array]:
        """With its corrections; and where it still breaks the bound, or a later trip could."""
        corrections, misses = self._grid.faults(tile.reals, stepped)
        body = stepped.body(tile, corrections)
        is_dense = self._spacing(tile.peak + 2 * self._bound) <= SLACK * self._bound
        if not (is_dense or self._grid.zone_holds(tile)):
            misses = np.union1d(misses, self._later_misses(tile, stepped))
        if len(widened := self._grid.widened(tile)):
            is_clamped = np.isin(body.values[widened], [self.clamp.low, self.clamp.high])
            misses = np.union1d(misses, widened[is_clamped])
        return body, misses

    def _later_misses(self, tile: Tile, stepped: steps.Stepped) -> Array:
        """Beside other data the clamp may be gone, and then the type's rounding decides."""
        unclamped, coarse = np.empty_like(tile.reals), COARSE * self._step
        kernels.to_values(stepped.numbers, stepped.grid, unclamped)
        rounded = unclamped.astype(self._dtype, copy=False).astype(unclamped.dtype, copy=False)
        misses = self._grid.misses(tile.reals, rounded)
        if self._spacing(tile.peak + 2 * self._bound) < self._step / 2:
            return misses
        again = (counts_of(rounded, coarse) * coarse).astype(self._dtype)
        return np.union1d(misses, np.flatnonzero((again != rounded) & (tile.reals == tile.reals)))

    def _false_markers(self, tile: Tile, body: Body) -> Array:
        if not self._markers:
            return _NOWHERE
        false = np.isin(body.values, self._markers)
        return np.flatnonzero(false if tile.holes is None else false & ~tile.holes)

    def _spacing(self, magnitude: float) -> float:
        return float(np.spacing(self._dtype.type(magnitude)))


def _saving(bands: Bands) -> float:
    """In bits a value. Without a split there is none."""
    if len(bands.tree) == 1:
        return -math.inf
    energies = bands.energies()
    return float(np.dot(energies, _SAVINGS) / max(energies.sum(), 1))
