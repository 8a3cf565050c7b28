"""From counts of steps to values. The decoder does this, and so does the encoder to check itself.

A *clamp* is an `Extent`: the type of a tile's values, the range that they keep, and the markers.
"""

from typing import Any, NamedTuple

import numpy as np

from skquant._arrays.casting import nearest_ordinary
from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.format.lists import NO_CHANGES, Sparse
from skquant._arrays.variable_rate.format.ordinals import wrapped
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid


class Expander(NamedTuple):
    """Takes a grid's values for logarithms to base 2. docs/format-planes.md has the formula."""

    knee: float  # Below about this magnitude the scale is linear. With 0 it never is.
    negative: Array | None  # where values are negated


def real_dtype(clamp: Extent) -> np.dtype:
    """The float type that a tile's values are computed in."""
    dtype = clamp.markers.dtype
    if dtype.kind == "f":
        return np.promote_types(dtype, np.float32)
    return np.dtype(np.float32 if int(clamp.high) - int(clamp.low) < 2**24 else np.float64)


def as_reals(values: Array, clamp: Extent) -> Array:
    """The values in `real_dtype`. Integers count from the least, so that large ones stay exact."""
    if values.dtype.kind != "f":
        values = (values.astype(np.int64) - np.int64(wrapped(int(clamp.low)))).view(np.uint64)
    return values.astype(real_dtype(clamp), copy=False)


def from_reals(reals: Array, clamp: Extent) -> Array:
    """The reverse of `as_reals`, rounded to the tile's type."""
    dtype = clamp.markers.dtype
    if dtype.kind == "f":
        return reals.astype(dtype, copy=False)
    # The float nearest to the largest uint64 is too large for one, so this takes the next below.
    offsets = np.fmin(np.rint(reals, dtype=np.float64), 2.0**64 - 2048).astype(np.uint64)
    offsets = np.minimum(offsets, np.uint64(int(clamp.high) - int(clamp.low))).view(np.int64)
    return (offsets + np.int64(wrapped(int(clamp.low)))).astype(dtype)


def clamped(grid: Grid, clamp: Extent) -> Grid:
    """The same grid, with its values limited to the clamp's range."""
    if clamp.markers.dtype.kind == "f":
        return Grid(*grid[:3], low=float(clamp.low), high=float(clamp.high))
    return Grid(*grid[:3], low=0.0, high=float(int(clamp.high) - int(clamp.low)))


def values_on_grid(
    numbers: Array,
    grid: Grid,
    clamp: Extent,
    corrections: Sparse = NO_CHANGES,
    room: Array | None = None,
    expander: Expander | None = None,
) -> Array:
    """The values that ``numbers`` stand for, with some moved by ``corrections`` of whole steps.

    They are put in ``room`` if that has the type that they are computed in.
    """
    real = real_dtype(clamp)
    reals = room if room is not None and room.dtype == real else np.empty(len(numbers), real)
    if expander is None:
        kernels.to_values(numbers, clamped(grid, clamp), reals)
    else:
        kernels.expand(numbers, clamped(grid, clamp), *expander, reals)
    values, (positions, changes) = from_reals(reals, clamp), corrections
    if len(positions):
        counts = np.floor(np.multiply(numbers[positions], grid.gain, dtype=np.float64) + 0.5)
        if expander is not None and expander.negative is not None:
            expander = expander._replace(negative=expander.negative[positions])
        plain = grid._replace(gain=0.0)
        values[positions] = values_on_grid(counts + changes, plain, clamp, expander=expander)
    return values


def fractions(counts: Array, factor: float, digits: int, clamp: Extent) -> Array:
    """``counts * factor / 10**digits``, unclamped, in the clamp's type."""
    reals = counts * factor / float(10**digits)
    return from_reals(reals.astype(real_dtype(clamp), copy=False), clamp)


def integer_multiples(counts: Array, step: int, clamp: Extent) -> Array:
    """``counts * step``, clamped, even where the product is beyond 64 bits."""
    dtype = clamp.markers.dtype
    counts = counts.view(np.uint64) if dtype == np.uint64 else counts
    values = (counts * counts.dtype.type(step)).astype(dtype)
    np.copyto(values, clamp.low, where=counts < counts.dtype.type(-(-int(clamp.low) // step)))
    np.copyto(values, clamp.high, where=counts > counts.dtype.type(int(clamp.high) // step))
    return values


def inner_markers(clamp: Extent) -> list[Any]:
    """The markers inside the range, which an ordinary value could be rounded to."""
    return [marker for marker in clamp.markers if clamp.low <= marker <= clamp.high]


def avoid_markers(values: Array, clamp: Extent) -> None:
    """Move each value that was rounded to a marker to the next value of its type, in place."""
    for marker in inner_markers(clamp):
        if (is_false := values == marker).any():
            np.copyto(values, nearest_ordinary(marker, clamp, values.dtype)[1], where=is_false)
