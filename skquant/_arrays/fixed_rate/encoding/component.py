"""A real array, or the real or the imaginary half of a complex one, as the encoder reads it."""

import copy
import math
from functools import lru_cache
from typing import Any, Self

import numpy as np

from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.fixed_rate.format.masks import ordinary_of
from skquant._arrays.source import Source
from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array
from skquant._plumbing.pieces import as_kernel_input, long_piece

_GOLDEN_RATIO = 0.6180339887498949


class Component:
    """Reads float32 or float64 values. Its shape has no axes of length 1.

    Statistics are kept in *units* of ``2**exponent``, about the largest magnitude, so that
    squares stay finite. ``number`` is 0, or 1 for an imaginary half.
    """

    def __init__(self, source: Source, number: int, extent: Extent) -> None:
        is_squeezed = source.shape and 1 not in source.shape
        self._source, self._number = source if is_squeezed else source.squeezed(), number
        self.shape, self.size = self._source.shape, source.size
        self.box_size = long_piece(source.dtype)  # the values that the fit reads at once
        self.extent, self.ordinary = extent, ordinary_of(extent)
        self.is_constant = extent.low == extent.high
        largest = max(abs(self.ordinary.low), abs(self.ordinary.high))
        self.exponent = max(math.frexp(largest)[1], -1000)  # so that its inverse is finite

    def in_units(self, value: float) -> float:
        return float(np.ldexp(value, -self.exponent))

    def read(self, span: slice) -> Array:
        """Return the values in a span of the flattened array."""
        return self._values_of(self._source.read(span))

    def box(self, index: tuple[Any, ...]) -> Array:
        return self._values_of(self._source.box(index))

    def sample(self, positions: Array) -> Array:
        return self._values_of(self._source.sample(positions))

    def take(self, lines: Array, axis: int) -> Self:
        """Return a copy of some lines."""
        values = self.box((slice(None),) * axis + (lines,))
        return type(self)(Source(values, None), 0, self.extent)

    def slab(self, axis: int, lines: slice) -> Self:
        """Return a view of some consecutive lines, which keeps every axis."""
        view = copy.copy(self)
        view._source = self._source.within((slice(None),) * axis + (lines,))
        view.shape, view.size = view._source.shape, view._source.size
        return view

    def _values_of(self, elements: Array) -> Array:
        return as_kernel_input(real_parts(elements)[self._number])


def as_groups(values: Array) -> Array:
    """Return a row for each group. The padding is NaN, which the kernel leaves out."""
    if missing := -len(values) % GROUP:
        values = np.concatenate([values, np.full(missing, np.nan, values.dtype)])
    return values.reshape(-1, GROUP)


@lru_cache(maxsize=16)  # All the chunks of a store take the same.
def scattered(length: int, count: int) -> Array:
    """Return ascending positions for a sample. No period in the data lines up with their steps."""
    if length <= count:
        positions = np.arange(length, dtype=np.int64)
    else:
        positions = np.sort((np.arange(count) * _GOLDEN_RATIO % 1 * length).astype(np.int64))
    positions.flags.writeable = False
    return positions
