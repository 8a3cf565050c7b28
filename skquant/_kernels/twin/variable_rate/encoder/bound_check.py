"""Checks decoded values against ``max_error``, and finds the corrections that they need."""

import numpy as np

from skquant._kernels.twin.variable_rate.format.grid import clamped, steps_of, to_values
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import (
    FLOAT32_ZONE,
    SMALLEST_FLOAT32,
    BoundRule,
    Grid,
    PinnedZone,
)


def find_suspects(x: Array, y: Array, step: float, reach: float, positions: Array) -> int:
    """List where ``y`` may be ``reach`` or more from ``x``, or may have left a pinned ``x``.

    Return how many places there are.
    """
    steps = x * x.dtype.type(1 / np.float64(step))
    size = np.abs(steps)
    if x.dtype == np.float32:
        off = np.abs(steps - np.rint(steps))
        near_step = (off <= size * np.float32(2**-22)) & (size <= FLOAT32_ZONE)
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
    """List where a number needs steps added, or its value is beyond the bound even so.

    Return how many places there are.
    """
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
    """Return the steps to add to each number, for it to decode to a multiple that is allowed."""
    values, decoded = x.astype(np.float64), steps_of(numbers, grid)
    nearest, below = np.floor(values / grid.step + 0.5), np.floor(values / grid.step)
    multiple = nearest * grid.step
    as_float32 = (values == multiple.astype(np.float32)) & (np.abs(nearest) < FLOAT32_ZONE)
    pinned = (values == multiple) | (np.abs(values) <= SMALLEST_FLOAT32) | as_float32
    least, most = np.where(pinned, nearest, [below - 1, below + 2])
    change = np.where(pinned, nearest - decoded, 4 * np.floor((most - decoded) * 0.25))
    in_range = clamped(decoded, zone.lowest, zone.highest)
    misses = ((in_range < least) | (in_range > most)) & (np.abs(nearest) < zone.size)
    return np.where(misses, change, 0).astype(np.float32)
