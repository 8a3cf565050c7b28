"""A real array, or one part of a complex one. Each is coded as an array of its own."""

import copy
import math
from typing import Any, Self

import numpy as np

from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.source import Source
from skquant._kernels.fixed_rate_types import GROUP, Ordinary
from skquant._kernels.types import Array
from skquant._plumbing.pieces import as_kernel_input


def ordinary_of(extent: Extent) -> Ordinary:
    """Only the first marker, the fill value, can lie within the range."""
    low, high, markers = float(extent.low), float(extent.high), extent.markers
    if len(markers) and low < float(markers[0]) < high:
        with np.errstate(under="ignore"):
            below, above = np.nextafter(markers[0], [extent.low, extent.high]).tolist()
        return Ordinary(low, high, (below, above))
    return Ordinary(low, high)


def as_groups(values: Array) -> Array:
    if missing := -len(values) % GROUP:
        values = np.concatenate([values, np.full(missing, np.nan, values.dtype)])
    return values.reshape(-1, GROUP)


class Component:
    """Reads float32 or float64 values. Its shape has no axes of length 1."""

    def __init__(self, source: Source, part: int, extent: Extent) -> None:
        self._source, self._part = source.squeezed(), part
        self.shape, self.size = self._source.shape, source.size
        self.extent, self.ordinary = extent, ordinary_of(extent)
        self.is_constant = extent.low == extent.high
        # Values are measured in units of 2**exponent, so that their squares stay finite.
        largest = max(abs(self.ordinary.low), abs(self.ordinary.high))
        self.exponent = max(math.frexp(largest)[1], -1000)

    @property
    def may_have_holes(self) -> bool:
        """True if it has markers. Other holes are seen only if they are common."""
        some = self.sample(np.arange(0, self.size, self.size // 61 + 1))
        return bool(len(self.extent.markers)) or not np.isfinite(some).all()

    def read(self, span: slice) -> Array:
        return self._own(self._source.read(span))

    def box(self, index: tuple[Any, ...]) -> Array:
        return self._own(self._source.box(index))

    def sample(self, positions: Array) -> Array:
        return self._own(self._source.sample(positions))

    def take(self, lines: Array, axis: int) -> Self:
        """A copy of some lines."""
        values = self.box((slice(None),) * axis + (lines,))
        return type(self)(Source(values, None), 0, self.extent)

    def slab(self, axis: int, lines: slice) -> Self:
        """A view of some lines, which keeps every axis."""
        view = copy.copy(self)
        view._source = self._source.within((slice(None),) * axis + (lines,))
        view.shape, view.size = view._source.shape, view._source.size
        return view

    def _own(self, elements: Array) -> Array:
        return as_kernel_input(real_parts(elements)[self._part])
