"""A page of one component: a record for each group, and then a mask."""

import math

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader
from skquant._arrays.container.header import Extent
from skquant._arrays.fixed_rate.format.masks import fill_holes, hole_values, ordinary_of, parse_mask
from skquant._arrays.fixed_rate.format.settings import PAGE
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import GROUP, NO_MASK, Decoding, Mask, Scheme
from skquant._kernels.types import Array


def make_decoding(
    scheme: Scheme, structure: Structure, extent: Extent, shape: tuple[int, ...], version: int
) -> Decoding:
    """Return what the kernels need in order to decode a component's records."""
    # Version 2 balances the last group together with its padding, which can shift it far.
    size = math.prod(shape)
    padding_start = size if version >= 3 else -(-size // GROUP) * GROUP
    return Decoding(scheme, structure.affine_map(shape), ordinary_of(extent), True, padding_start)


class PageReader:
    """Decodes the pages of one component, whose structure it takes from ``structures``.

    ``shape`` has no axes of length 1. A constant component has no structure and no records.
    """

    def __init__(
        self,
        scheme: Scheme,
        structures: FieldReader,
        extent: Extent,
        shape: tuple[int, ...],
        version: int,
    ) -> None:
        self._low, self._hole_values = extent.low, hole_values(extent)
        self.record_size = scheme.record_size if extent.low != extent.high else 0
        if self.record_size:
            structure = Structure.parse(structures, shape)
            self._decoding = make_decoding(scheme, structure, extent, shape, version)

    def has_mask(self, page: Array, n_groups: int) -> bool:
        require(len(page) >= n_groups * self.record_size, "page size")
        return len(page) > n_groups * self.record_size

    def read_mask(self, page: Array, n_groups: int, wanted: slice | Array) -> Mask:
        if not self.has_mask(page, n_groups):
            return NO_MASK
        return parse_mask(page[n_groups * self.record_size :], self._hole_values, n_groups, wanted)

    def decode(self, page: Array, n_groups: int, start: int, groups: Array) -> None:
        """Fill ``groups`` from the component's position ``start`` on. The page has ``n_groups``."""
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
        """Fill ``groups`` with those of these ``numbers``, whose records are at ``starts``."""
        if self.record_size:
            kernels.dequantize_listed(data, starts, numbers, self._decoding, mask, groups)
        else:
            self._fill_constant(mask, groups)

    def _fill_constant(self, mask: Mask, groups: Array) -> None:
        groups[...] = self._low
        fill_holes(mask, groups)
