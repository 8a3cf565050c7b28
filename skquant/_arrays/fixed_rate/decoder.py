"""From pages of records back to values."""

import math
from functools import cached_property

import numpy as np

from skquant._arrays.casting import cast_into
from skquant._arrays.container.fields import FieldReader
from skquant._arrays.container.frame import require
from skquant._arrays.container.header import Extent
from skquant._arrays.container.parts import Container
from skquant._arrays.fixed_rate.component import ordinary_of
from skquant._arrays.fixed_rate.masks import parse_mask, restore_masked, special_values
from skquant._arrays.fixed_rate.settings import PAGE, parse_settings
from skquant._arrays.fixed_rate.structure import Structure
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import GROUP, NO_MASK, Array, Scheme
from skquant._plumbing.pieces import working_dtype


class FixedRateDecoder:
    def __init__(self, container: Container) -> None:
        header = container.header
        require(header.dtype.kind in "fc", "dtype")
        self._container, self._scheme = container, parse_settings(header.settings)
        self.shape, self.dtype, self._extents = header.shape, header.dtype, header.extents
        self.params = {"bits": self._scheme.bits, "block_size": self._scheme.block_size}
        self._size, self._working = (
            math.prod(self.shape),
            working_dtype(header.extents[0].markers.dtype),
        )
        require(
            len(container) == 1 + len(self._extents) * -(-self._size // PAGE), "number of parts"
        )
        n_coded = sum(bool(extent.low != extent.high) for extent in self._extents)
        records_size = n_coded * -(-self._size // GROUP) * self._scheme.record_size
        require(records_size <= len(container.data), "shape")

    def decode(self, first_row: int, out: Array) -> None:
        start, flat = first_row * (out.size // len(out)), out.reshape(-1)
        stop, is_direct = start + len(flat), out.dtype == self.dtype == self._working
        for page in range(start // PAGE, -(-stop // PAGE)):
            low, high = max(start, page * PAGE), min(stop, (page + 1) * PAGE)
            target = flat[low - start : high - start]
            if is_direct and low % GROUP == 0 and high - low >= GROUP:
                whole = (high - low) // GROUP * GROUP
                self._decode_groups(0, low, target[:whole].reshape(-1, GROUP))
                low, target = low + whole, target[whole:]
            if len(target):
                self._decode_through_buffer(low, target)

    @cached_property
    def _components(self) -> list["_ComponentDecoder"]:
        reader = FieldReader(self._container.part(0).tobytes())
        shape = tuple(length for length in self.shape if length != 1)
        components = [_ComponentDecoder(own, self._scheme, reader, shape) for own in self._extents]
        require(not reader.rest(), "vector")
        return components

    def _decode_groups(self, component: int, start: int, groups: Array) -> None:
        """Whole groups of one page, from position ``start``."""
        page = start // PAGE
        part = self._container.part(1 + page * len(self._extents) + component)
        n_groups = -(-min(PAGE, self._size - page * PAGE) // GROUP)
        self._components[component].decode(part, n_groups, start, groups)

    def _decode_through_buffer(self, start: int, out: Array) -> None:
        skipped = start % GROUP
        groups = np.empty((-(-(skipped + len(out)) // GROUP), GROUP), self._working)
        values = out if out.dtype == self.dtype else np.empty(len(out), self.dtype)
        parts = values.view(values.real.dtype).reshape(len(out), -1).T
        for component, part in enumerate(parts):
            self._decode_groups(component, start - skipped, groups)
            with np.errstate(under="ignore"):
                part[...] = groups.reshape(-1)[skipped : skipped + len(out)]
        if values is not out:
            cast_into(values, out, self._extents)


class _ComponentDecoder:
    def __init__(
        self, extent: Extent, scheme: Scheme, preamble: FieldReader, shape: tuple[int, ...]
    ) -> None:
        self._scheme, self._ordinary, self._specials = (
            scheme,
            ordinary_of(extent),
            special_values(extent),
        )
        self._record_size = scheme.record_size if extent.low != extent.high else 0
        if self._record_size:
            self._frame = Structure.parse(preamble, shape).frame(shape)

    def decode(self, page: Array, n_groups: int, start: int, groups: Array) -> None:
        first, size, mask = start % PAGE // GROUP, self._record_size, NO_MASK
        if len(page) != n_groups * size:
            require(len(page) > n_groups * size, "page size")
            wanted = range(first, first + len(groups))
            mask = parse_mask(page[n_groups * size :], self._specials, n_groups, wanted)
        if size:
            records = page[first * size : (first + len(groups)) * size]
            coding = self._scheme, self._frame, self._ordinary
            kernels.dequantize_groups(records, start // GROUP, *coding, True, mask, groups)
        else:
            groups[...] = self._ordinary.low
            restore_masked(mask, groups)
