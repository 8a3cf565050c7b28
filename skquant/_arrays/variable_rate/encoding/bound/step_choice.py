"""Chooses how a tile goes onto the fine grid: through the trellis, or by rounding.

Within the grid's zone, the choice decides only the size: `FineGrid.faults` makes any of them safe.
Beyond it, only rounding to coarse multiples is safe, which the checks of `zone_holds` ensure.
"""

import numpy as np

from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.bands import QUICK
from skquant._arrays.variable_rate.encoding.bound.fine_grid import COARSE, FineGrid
from skquant._arrays.variable_rate.encoding.bound.trellis_saving import expected_saving, slabs_of
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import NO_PHASE, Grid

# The format requires this to be a whole number. A wider step saves bits on every value, and costs
# more corrections. On the sample arrays, 2 and 4 both take about 1% more.
_FINE_STEPS_PER_TRELLIS_STEP = 3
# The trellis moves most pinned values, and each costs a correction of about a byte.
_MOST_PINNED_FOR_TRELLIS = 0.02
# If rounding would move a greater share of pinned values, fine steps beat corrections.
_MOST_CORRECTED = 0.3
# A tile that spans more fine steps than this is seldom smooth enough, so slabs are tried first.
# If they lose more than these bits a value, the whole tile is not transformed. On the sample arrays
# this saves a sixth of the time, and costs 0.1% of the bytes on average and 12% at worst.
_WIDEST_WITHOUT_TRIAL, _HOPELESS_SAVING = 600, -0.15
# Where four in five values lie within this many fine steps, it matters where the levels fall.
_NARROW_SPREAD, _LEAST_SAVING_OF_A_PHASE = 2 * COARSE, 0.05
# Earlier results are looked for if this share of a sample is pinned off the commonest phase. Chance
# pins at most 0.4%. A slice is one of them if it has this share; the trellis leaves about 70%.
_LEAST_SHARE_OFF_PHASE, _SHARE_IN_EARLIER_SLICE = 0.01, 0.1


def choose_steps(tile: Tile, fine_grid: FineGrid, max_trellis_ratio: float) -> steps.Stepped:
    """The tile's ordinary values on the grid, before any corrections.

    If ``max_trellis_ratio`` is 1, an estimate decides, which saves coding the tile both ways.
    """
    shares, bands = _shares_by_phase(tile.sample, fine_grid), None
    is_free = sum(shares) + tile.has_many_zeros <= _MOST_PINNED_FOR_TRELLIS  # Zeros are pinned.
    if (
        max_trellis_ratio
        and is_free
        and not any(tile.patterns)
        and _may_take_trellis(tile, fine_grid)
    ):
        bands = steps.transformed(tile.reals, tile.shape, _trellis_grid(tile, fine_grid), QUICK)
    if bands is None or expected_saving(bands) <= 0:
        return _rounded(tile, fine_grid, shares)
    stepped = steps.through_trellis(bands, _trellis_grid(tile, fine_grid))
    if max_trellis_ratio == 1:
        return stepped
    rounded = _rounded(tile, fine_grid, shares)
    corrections = fine_grid.faults(tile.reals, stepped)[0]
    size = len(stepped.method(tile, corrections).data)
    return stepped if size < max_trellis_ratio * len(rounded.coded_numbers) else rounded


def has_earlier_results(sample: Array, fine_grid: FineGrid) -> bool:
    """Whether some of these values seem to have been through the trellis before."""
    shares = _shares_by_phase(sample, fine_grid)
    return sum(shares) - max(shares) > _LEAST_SHARE_OFF_PHASE


def earlier_slices(tile: Tile, fine_grid: FineGrid) -> Array | None:
    """The slices across one axis that hold the results of the trellis, unless all do.

    They need fine steps. The slices that were appended since can do with fewer bits.
    """
    phases, shares = (
        fine_grid.phases(tile.reals).reshape(tile.shape),
        _shares_by_phase(tile.sample, fine_grid),
    )
    is_off = (phases != NO_PHASE) & (phases != np.argmax(shares))
    is_ordinary = (tile.reals == tile.reals).reshape(tile.shape)
    best, fewest = None, tile.count
    for axis in range(len(tile.shape)):
        others = tuple(other for other in range(len(tile.shape)) if other != axis)
        n_off, n_ordinary = (a.sum(others, keepdims=True) for a in (is_off, is_ordinary))
        slices = n_off > _SHARE_IN_EARLIER_SLICE * n_ordinary
        holds_most = n_off[slices].sum() > n_off.sum() / 2
        if holds_most and (count := int(n_ordinary[slices].sum())) < fewest:
            best, fewest = slices, count
    return None if best is None else np.broadcast_to(best, tile.shape).ravel()


def _rounded(tile: Tile, fine_grid: FineGrid, shares: list[float]) -> steps.Stepped:
    """Round to every fourth multiple, from the phase that suits the tile; or else to every one."""
    if not fine_grid.zone_holds(tile):  # Nothing is pinned here, so every trip must round alike.
        return steps.rounded(tile, fine_grid.step, COARSE)
    if sum(shares) - max(shares) > _MOST_CORRECTED:
        return steps.rounded(tile, fine_grid.step)
    if tile.has_many_zeros:
        phase = 0
    elif max(shares) > _MOST_PINNED_FOR_TRELLIS:
        phase = shares.index(max(shares))
    else:
        phase = _best_phase(tile.sample, fine_grid)
    return steps.rounded(tile, fine_grid.step, COARSE, phase)


def _best_phase(sample: Array, fine_grid: FineGrid) -> int:
    """The phase whose levels give the sample the least entropy and the least mean error.

    Noise that is smaller than the bound then gets a level at its middle, not one on either side.
    """
    if sample[-1 - len(sample) // 10] - sample[len(sample) // 10] > _NARROW_SPREAD * fine_grid.step:
        return 0
    exact, costs = sample.astype(np.float64) / fine_grid.step, []
    for phase in range(COARSE):
        levels = fine_grid.limited(np.floor((exact - phase) / COARSE + 0.5) * COARSE + phase)
        shares = np.unique(levels, return_counts=True)[1] / len(levels)
        # A mean error as large as the bound, which is two steps, weighs as much as one bit.
        costs.append(abs(np.mean(levels - exact)) / 2 - shares @ np.log2(shares))
    return int(np.argmin(costs)) if min(costs) < costs[0] - _LEAST_SAVING_OF_A_PHASE else 0


def _shares_by_phase(sample: Array, fine_grid: FineGrid) -> list[float]:
    """The share of the sample that is pinned at each phase, without zeros."""
    phases = fine_grid.phases(sample).tobytes()
    return [phases.count(phase) / len(sample) for phase in range(COARSE)]


def _may_take_trellis(tile: Tile, fine_grid: FineGrid) -> bool:
    """Rule out the trellis where it is not allowed, or where a cheap test shows it to lose."""
    span = (tile.range[1] - tile.range[0]) / fine_grid.step
    if not span < steps.WIDEST_TRANSFORM or tile.skips_counts(COARSE * fine_grid.step):
        return False
    if span > _WIDEST_WITHOUT_TRIAL and (slabs := slabs_of(tile.reals, tile.shape)):
        bands = steps.transformed(*slabs, _trellis_grid(tile, fine_grid), QUICK)
        if expected_saving(bands) < _HOPELESS_SAVING:
            return False
    return fine_grid.zone_holds(tile)  # Beyond the zone, a later trip would move the results again.


def _trellis_grid(tile: Tile, fine_grid: FineGrid) -> Grid:
    return Grid(
        base=float(round(tile.median / fine_grid.step)),
        step=fine_grid.step,
        gain=float(_FINE_STEPS_PER_TRELLIS_STEP),
    )
