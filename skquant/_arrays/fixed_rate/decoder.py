"""Finds the pages that hold the wanted values, and decodes them."""

import math
from itertools import pairwise

import numpy as np

from skquant._arrays.casting import cast_into
from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader
from skquant._arrays.container.header import real_parts
from skquant._arrays.container.parts import Container
from skquant._arrays.fixed_rate.format.pages import PageReader
from skquant._arrays.fixed_rate.format.settings import PAGE, parse_settings
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import GROUP, NO_MASK
from skquant._kernels.types import Array
from skquant._plumbing.caching import cached
from skquant._plumbing.pieces import working_dtype

_GROUPS_PER_PAGE = PAGE // GROUP


class FixedRateDecoder:
    """A `GroupDecoder`. Part 0 holds the structures, and each later part a page of a component."""

    group_size = GROUP

    def __init__(self, container: Container) -> None:
        header = container.header
        require(header.dtype.kind in "fc", "dtype")
        self._container, self._scheme = container, parse_settings(header.settings)
        self.shape, self.dtype, self._extents = header.shape, header.dtype, header.extents
        self.params = {"bits": self._scheme.bits, "block_size": self._scheme.block_size}
        self._size = math.prod(self.shape)
        self._kernel_dtype = working_dtype(header.extents[0].markers.dtype)
        n_pages = -(-self._size // PAGE)
        require(len(container) == 1 + len(self._extents) * n_pages, "number of parts")
        n_coded = sum(bool(extent.low != extent.high) for extent in self._extents)
        records_size = n_coded * -(-self._size // GROUP) * self._scheme.record_size
        require(records_size <= len(container.data), "shape")
        # Scattered reads would spend most of their time on checksums, so each part is checked once.
        self._is_checked, self._has_mask = np.zeros((2, len(container)), bool)

    def decode(self, first_row: int, out: Array) -> None:
        start, flat = first_row * (out.size // len(out)), out.reshape(-1)
        stop = start + len(flat)
        # The kernels write whole groups straight into `out`, if it has their type.
        is_direct = out.dtype == self.dtype == self._kernel_dtype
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
        if self.dtype == self._kernel_dtype:
            self._decode_listed(0, numbers, out)
            return
        groups = np.empty(out.shape, self._kernel_dtype)
        for component, target in enumerate(real_parts(out)):
            self._decode_listed(component, numbers, groups)
            cast_into(groups, target)

    @cached
    def _readers(self) -> list[PageReader]:
        """There is one for each component. Making them reads part 0."""
        structures, version = (
            FieldReader(self._container.part(0).tobytes()),
            self._container.version,
        )
        shape = tuple(length for length in self.shape if length != 1)
        readers = [
            PageReader(self._scheme, structures, extent, shape, version) for extent in self._extents
        ]
        require(not structures.rest(), "vector")
        return readers

    def _decode_clean_pages(self, first: int, out: Array) -> int:
        """Decode whole pages up to the first with a mask, and return the number of their values.

        Their records lie end to end, so one call of the kernel takes them all.
        """
        reader, container, n_pages = self._readers[0], self._container, 0
        most = min(len(out), kernels.values_per_call) // PAGE
        for start, stop in pairwise(container.bounds[1 + first :][: most + 1].tolist()):
            if stop - start != _GROUPS_PER_PAGE * reader.record_size or start == stop:
                break
            n_pages += 1
        if n_pages:
            groups = out[: n_pages * PAGE].reshape(-1, GROUP)
            records = container.adjacent_parts(range(1 + first, 1 + first + n_pages))
            reader.decode(records, len(groups), first * PAGE, groups)
        return n_pages * PAGE

    def _decode_groups(self, component: int, start: int, groups: Array) -> None:
        """Fill ``groups`` from position ``start`` on. They lie in one page."""
        page = start // PAGE
        part = self._container.part(1 + page * len(self._extents) + component)
        self._readers[component].decode(part, self._groups_in(page), start, groups)

    def _decode_listed(self, component: int, numbers: Array, groups: Array) -> None:
        reader, container = self._readers[component], self._container
        pages = numbers // _GROUPS_PER_PAGE
        places = numbers - pages * _GROUPS_PER_PAGE
        parts = pages * len(self._extents) + (1 + component)
        if not (is_checked := self._is_checked[parts]).all():
            for part in np.unique(parts[~is_checked]).tolist():
                n_groups = self._groups_in((part - 1) // len(self._extents))
                self._has_mask[part] = reader.has_mask(container.part(part), n_groups)
                self._is_checked[part] = True
        starts = container.bounds[parts] + places * reader.record_size

        # Each page with a mask takes a call to itself, and the pages between them share one.
        has_mask, cuts = self._has_mask[parts], []
        if has_mask.any():
            cuts = (np.flatnonzero(np.diff(np.where(has_mask, parts, 0))) + 1).tolist()
        for first, last in pairwise([0, *cuts, len(numbers)]):
            span, mask = slice(first, last), NO_MASK
            if has_mask[first]:
                page = container.data[slice(*container.bounds[parts[first] :][:2])]
                mask = reader.read_mask(page, self._groups_in(int(pages[first])), places[span])
            reader.decode_listed(container.data, starts[span], numbers[span], mask, groups[span])

    def _groups_in(self, page: int) -> int:
        return -(-min(PAGE, self._size - page * PAGE) // GROUP)

    def _decode_through_buffer(self, start: int, out: Array) -> None:
        """Fill ``out``, of any type and length, from position ``start`` on. It lies in one page."""
        skipped = start % GROUP
        groups = np.empty((-(-(skipped + len(out)) // GROUP), GROUP), self._kernel_dtype)
        wanted = groups.reshape(-1)[skipped : skipped + len(out)]
        if self.dtype == self._kernel_dtype:
            self._decode_groups(0, start - skipped, groups)
            cast_into(wanted, out, self._extents)
            return
        values = out if out.dtype == self.dtype else np.empty(len(out), self.dtype)
        for component, target in enumerate(real_parts(values)):
            self._decode_groups(component, start - skipped, groups)
            cast_into(wanted, target)
        if values is not out:
            cast_into(values, out, self._extents)
