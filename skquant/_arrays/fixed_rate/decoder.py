"""From pages of records back to values."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from skquant._arrays.casting import cast_into
from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader
from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.container.parts import Container
from skquant._arrays.fixed_rate.encoding.component import ordinary_of
from skquant._arrays.fixed_rate.format.masks import parse_mask, restore_masked, special_values
from skquant._arrays.fixed_rate.format.settings import PAGE, parse_settings
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import GROUP, NO_MASK, Decoding, Mask, Scheme
from skquant._kernels.types import Array
from skquant._plumbing.pieces import working_dtype

_GROUPS_PER_PAGE = PAGE // GROUP


class FixedRateDecoder:
    group_size = GROUP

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
        # By part. Scattered reads would otherwise spend most of their time on checksums.
        self._is_checked, self._has_mask = np.zeros((2, len(container)), bool)

    def decode(self, first_row: int, out: Array) -> None:
        start, flat = first_row * (out.size // len(out)), out.reshape(-1)
        stop, is_direct = start + len(flat), out.dtype == self.dtype == self._working
        low = start
        while low < stop:
            high = min(stop, (low // PAGE + 1) * PAGE)
            has_pages = is_direct and high - low == PAGE and stop - low >= 2 * PAGE
            if has_pages and (done := self._decode_clean_pages(low // PAGE, flat[low - start :])):
                low += done
                continue
            target = flat[low - start : high - start]
            if is_direct and low % GROUP == 0 and high - low >= GROUP:
                whole = (high - low) // GROUP * GROUP
                self._decode_groups(0, low, target[:whole].reshape(-1, GROUP))
                low, target = low + whole, target[whole:]
            if len(target):
                self._decode_through_buffer(low, target)
            low = high

    def decode_listed(self, numbers: Array, out: Array) -> None:
        """Fill each row of ``out`` with one group. The ``numbers`` ascend."""
        if self.dtype == self._working:
            self._decode_listed(0, numbers, out)
            return
        groups = np.empty(out.shape, self._working)
        for component, part in enumerate(real_parts(out)):
            self._decode_listed(component, numbers, groups)
            cast_into(groups, part)

    @cached_property
    def _components(self) -> list["_ComponentDecoder"]:
        reader = FieldReader(self._container.part(0).tobytes())
        shape = tuple(length for length in self.shape if length != 1)
        components = [_ComponentDecoder(own, self._scheme, reader, shape) for own in self._extents]
        require(not reader.rest(), "vector")
        return components

    def _decode_clean_pages(self, first: int, out: Array) -> int:
        """Whole pages without masks lie end to end, so one call takes several.

        Returns the number of values decoded.
        """
        own, container, n_pages = self._components[0], self._container, 0
        most = min(len(out), kernels.values_per_call) // PAGE
        for size in np.diff(container.bounds[1 + first :][: most + 1]).tolist():
            if size != _GROUPS_PER_PAGE * own.record_size or not size:
                break
            container.part(1 + first + n_pages)  # which verifies it, if that is still to do
            n_pages += 1
        if n_pages:
            records = container.data[
                container.bounds[1 + first] : container.bounds[1 + first + n_pages]
            ]
            groups = out[: n_pages * PAGE].reshape(-1, GROUP)
            own.decode(records, len(groups), first * PAGE, groups)
        return n_pages * PAGE

    def _decode_groups(self, component: int, start: int, groups: Array) -> None:
        """Whole groups of one page, from position ``start``."""
        page = start // PAGE
        part = self._container.part(1 + page * len(self._extents) + component)
        self._components[component].decode(part, self._groups_in(page), start, groups)

    def _decode_listed(self, component: int, numbers: Array, groups: Array) -> None:
        own, container = self._components[component], self._container
        pages = numbers // _GROUPS_PER_PAGE
        places = numbers - pages * _GROUPS_PER_PAGE
        parts = pages * len(self._extents) + (1 + component)
        if not (is_checked := self._is_checked[parts]).all():
            for part in np.unique(parts[~is_checked]).tolist():
                n_groups = self._groups_in((part - 1) // len(self._extents))
                self._has_mask[part] = own.has_mask(container.part(part), n_groups)
                self._is_checked[part] = True
        starts = container.bounds[parts] + places * own.record_size

        # Each page with a mask takes a call of its own, and the pages between share one.
        has_mask, cuts = self._has_mask[parts], []
        if has_mask.any():
            cuts = (np.flatnonzero(np.diff(np.where(has_mask, parts, 0))) + 1).tolist()
        for first, last in pairwise([0, *cuts, len(numbers)]):
            span, mask = slice(first, last), NO_MASK
            if has_mask[first]:
                page = container.data[slice(*container.bounds[parts[first] :][:2])]
                mask = own.read_mask(page, self._groups_in(int(pages[first])), places[span])
            own.decode_listed(container.data, starts[span], numbers[span], mask, groups[span])

    def _groups_in(self, page: int) -> int:
        return -(-min(PAGE, self._size - page * PAGE) // GROUP)

    def _decode_through_buffer(self, start: int, out: Array) -> None:
        skipped = start % GROUP
        groups = np.empty((-(-(skipped + len(out)) // GROUP), GROUP), self._working)
        if self.dtype == self._working:
            self._decode_groups(0, start - skipped, groups)
            cast_into(groups.reshape(-1)[skipped : skipped + len(out)], out, self._extents)
            return
        values = out if out.dtype == self.dtype else np.empty(len(out), self.dtype)
        parts = values.view(values.real.dtype).reshape(len(out), -1).T
        for component, part in enumerate(parts):
            self._decode_groups(component, start - skipped, groups)
            cast_into(groups.reshape(-1)[skipped : skipped + len(out)], part)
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
        self.record_size = scheme.record_size if extent.low != extent.high else 0
        if self.record_size:
            affine = Structure.parse(preamble, shape).affine(shape)
            self._decoding = Decoding(scheme, affine, self._ordinary, True, 2**62)

    def has_mask(self, page: Array, n_groups: int) -> bool:
        require(len(page) >= n_groups * self.record_size, "page size")
        return len(page) > n_groups * self.record_size

    def read_mask(self, page: Array, n_groups: int, wanted: slice | Array) -> Mask:
        if not self.has_mask(page, n_groups):
            return NO_MASK
        return parse_mask(page[n_groups * self.record_size :], self._specials, n_groups, wanted)

    def decode(self, page: Array, n_groups: int, start: int, groups: Array) -> None:
        first, size = start % PAGE // GROUP, self.record_size
        mask = self.read_mask(page, n_groups, slice(first, first + len(groups)))
        if size:
            records = page[first * size : (first + len(groups)) * size]
            kernels.dequantize_groups(records, start // GROUP, self._decoding, mask, groups)
        else:
            self._fill_constant(mask, groups)

    def decode_listed(
        self, data: Array, starts: Array, numbers: Array, mask: Mask, groups: Array
    ) -> None:
        if self.record_size:
            kernels.dequantize_listed(data, starts, numbers, self._decoding, mask, groups)
        else:
            self._fill_constant(mask, groups)

    def _fill_constant(self, mask: Mask, groups: Array) -> None:
        groups[...] = self._ordinary.low
        restore_masked(mask, groups)
