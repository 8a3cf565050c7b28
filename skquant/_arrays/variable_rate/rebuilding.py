"""From a tile's numbers to its values. The decoder does this, and the encoders to check theirs."""

from typing import Any

import numpy as np

from skquant._arrays.casting import nearest_ordinary
from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.integers import wrapped
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid

# How a tile holds its ordinary values.
CONSTANT, ORDINALS, INTEGER_STEPS, WHOLE_STEPS, TRELLIS_STEPS = range(5)


def real_dtype(clamp: Extent) -> np.dtype:
    """The type that a tile's values are computed in. Integers count from the array's least."""
    dtype = clamp.markers.dtype
    if dtype.kind == "f":
        return np.promote_types(dtype, np.float32)
    return np.dtype(np.float32 if int(clamp.high) - int(clamp.low) < 2**24 else np.float64)


def as_reals(values: Array, clamp: Extent) -> Array:
    if values.dtype.kind != "f":
        values = (values.astype(np.int64) - np.int64(wrapped(int(clamp.low)))).view(np.uint64)
    return values.astype(real_dtype(clamp), copy=False)


def clamped(grid: Grid, clamp: Extent) -> Grid:
    if clamp.markers.dtype.kind == "f":
        return Grid(*grid[:3], float(clamp.low), float(clamp.high))
    return Grid(*grid[:3], 0.0, float(int(clamp.high) - int(clamp.low)))


def values_on_grid(numbers: Array, grid: Grid, clamp: Extent, room: Array | None = None) -> Array:
    """They are put in ``room`` if that has the type that they are computed in."""
    dtype, real = clamp.markers.dtype, real_dtype(clamp)
    reals = room if room is not None and room.dtype == real else np.empty(len(numbers), real)
    kernels.to_values(numbers, clamped(grid, clamp), reals)
    if dtype.kind == "f":
        return reals.astype(dtype, copy=False)
    offsets = np.fmin(np.rint(reals, dtype=np.float64), 2.0**64 - 2048).astype(np.uint64)
    offsets = np.minimum(offsets, np.uint64(int(clamp.high) - int(clamp.low))).view(np.int64)
    return (offsets + np.int64(wrapped(int(clamp.low)))).astype(dtype)


def corrected(
    numbers: Array,
    grid: Grid,
    clamp: Extent,
    corrections: tuple[Array, Array],
    room: Array | None = None,
) -> Array:
    """The values on the grid, with some of them moved by whole steps."""
    values = values_on_grid(numbers, grid, clamp, room)
    positions, changes = corrections
    if len(positions):
        counts = (
            np.floor(np.multiply(numbers[positions], grid.gain, dtype=np.float64) + 0.5) + changes
        )
        values[positions] = values_on_grid(counts, Grid(grid.base, grid.step, 0.0), clamp)
    return values


def integer_multiples(counts: Array, step: int, clamp: Extent) -> Array:
    """``counts * step``, clamped, though the product may be beyond 64 bits."""
    dtype = clamp.markers.dtype
    counts = counts.view(np.uint64) if dtype == np.uint64 else counts
    values = (counts * counts.dtype.type(step)).astype(dtype)
    np.copyto(values, clamp.low, where=counts < counts.dtype.type(-(-int(clamp.low) // step)))
    np.copyto(values, clamp.high, where=counts > counts.dtype.type(int(clamp.high) // step))
    return values


def ordered(values: Array) -> Array:
    """int64 that differ by 1 between adjacent values of any real type."""
    if values.dtype.kind != "f":
        return values.astype(np.int64)
    return _flip_negatives(values.view(f"i{values.itemsize}")).astype(np.int64)


def from_ordered(numbers: Array, dtype: np.dtype) -> Array:
    if dtype.kind != "f":
        return numbers.astype(dtype)
    return _flip_negatives(numbers.astype(f"i{dtype.itemsize}")).view(dtype)


def inner_markers(clamp: Extent) -> list[Any]:
    """Those that an ordinary value could be rounded to."""
    return [marker for marker in clamp.markers if clamp.low <= marker <= clamp.high]


def step_aside(values: Array, clamp: Extent) -> None:
    for marker in inner_markers(clamp):
        if (false := values == marker).any():
            np.copyto(values, nearest_ordinary(marker, clamp, values.dtype)[1], where=false)


def _flip_negatives(bits: Array) -> Array:
    return bits ^ (bits >> 8 * bits.itemsize - 1) & np.iinfo(bits.dtype).max
