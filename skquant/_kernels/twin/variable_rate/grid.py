"""Between an array's values and a tile's numbers. All arrays are flat, and NaN passes through."""

import numpy as np

from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import (
    FLOAT32_ZONE,
    SMALLEST_FLOAT32,
    SUM_LANES,
    BoundRule,
    Grid,
    PinnedZone,
)


def to_numbers(x: Array, grid: Grid, numbers: Array) -> None:
    """Count steps from the base; whole ones, unless the gain is 0."""
    steps = x.astype(np.float64) / grid.step
    numbers[...] = (np.floor(steps + 0.5) if grid.gain else steps) - float(grid.base)


def to_values(numbers: Array, grid: Grid, values: Array) -> None:
    values[...] = _clamped(_steps_of(numbers, grid) * grid.step, grid.low, grid.high)


def find_suspects(x: Array, y: Array, step: float, reach: float, positions: Array) -> int:
    """List where ``y`` may be out of ``reach``, or ``x`` may lie on a step and ``y`` not."""
    steps = x * x.dtype.type(1 / np.float64(step))
    size = np.abs(steps)
    if x.dtype == np.float32:
        near_step = (np.abs(steps - np.rint(steps)) <= size * np.float32(2**-22)) & (
            size <= FLOAT32_ZONE
        )
    else:
        tolerance = np.where(size <= FLOAT32_ZONE, 2.0**-22, 2.0**-51)
        near_step = np.abs(steps - np.floor(steps + 0.5)) <= size * tolerance
    moved = (near_step | (np.abs(x) <= x.dtype.type(SMALLEST_FLOAT32))) & (x != y)
    found = np.flatnonzero((np.abs(x - y) >= x.dtype.type(reach)) | moved)
    positions[: len(found)] = found
    return len(found)


def find_faults(
    x: Array,
    numbers: Array,
    grid: Grid,
    rule: BoundRule,
    positions: Array,
    corrections: Array,
    is_beyond: Array,
) -> int:
    """List where a number needs steps added, or its value is beyond the bound even so."""
    values = np.empty_like(x)
    to_values(numbers, grid, values)
    places = positions[: find_suspects(x, values, grid.step, rule.reach, positions)]
    changes, values = _corrections(x[places], numbers[places], grid, rule.zone), values[places]
    counts = np.floor(numbers[places].astype(np.float64) * grid.gain + 0.5) + changes
    to_values(counts, grid._replace(gain=0.0), values)
    beyond = ~(np.abs(x[places].astype(np.float64) - values) <= rule.bound)
    kept = np.flatnonzero((changes != 0) | beyond)
    for out, found in (positions, places), (corrections, changes), (is_beyond, beyond):
        out[: len(kept)] = found[kept]
    return len(kept)


def _corrections(x: Array, numbers: Array, grid: Grid, zone: PinnedZone) -> Array:
    """The steps to add to each number, for it to keep the rule of the fine grid."""
    values, decoded = x.astype(np.float64), _steps_of(numbers, grid)
    nearest, below = np.floor(values / grid.step + 0.5), np.floor(values / grid.step)
    on = nearest * grid.step
    as_float32 = (values == on.astype(np.float32)) & (np.abs(nearest) < FLOAT32_ZONE)
    pinned = (values == on) | (np.abs(values) <= SMALLEST_FLOAT32) | as_float32
    least, most = np.where(pinned, nearest, [below - 1, below + 2])
    change = np.where(pinned, nearest - decoded, 4 * np.floor((most - decoded) * 0.25))
    clamped = _clamped(decoded, zone.lowest, zone.highest)
    misses = ((clamped < least) | (clamped > most)) & (np.abs(nearest) < zone.size)
    return np.where(misses, change, 0).astype(np.float32)


def sum_differences(x: Array, y: Array, scale: float, sums: Array) -> None:
    """Write the sum of ``scale * (x - y)`` and of its square, leaving out where ``x`` is NaN.

    ``y`` is as long as ``x``, or one run of `SUM_LANES` that repeats.
    """
    scaled = np.where(
        x == x, x.astype(np.float64) * scale - np.resize(y, len(x)).astype(np.float64) * scale, 0
    )
    lanes = np.append(scaled, np.zeros(SUM_LANES - len(x) % SUM_LANES)).reshape(-1, SUM_LANES)
    sums[...] = [np.cumsum(terms.sum(axis=0))[-1] for terms in (lanes, lanes * lanes)]


def _steps_of(numbers: Array, grid: Grid) -> Array:
    numbers = numbers.astype(np.float64)
    return float(grid.base) + (np.floor(numbers * grid.gain + 0.5) if grid.gain else numbers)


def _clamped(values: Array, low: float, high: float) -> Array:
    """Unlike `np.clip`, this says which zero comes back."""
    values = np.where(high < values, high, values)
    return np.where(low > values, low, values)
