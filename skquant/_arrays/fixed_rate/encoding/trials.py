"""Encodes and decodes some groups, for the choices that an estimate is not good enough for."""

import numpy as np

from skquant._arrays.container.envelope import VERSION
from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.format.pages import make_decoding
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import AffineMap, Decoding, EncoderTables, Mask, Scheme
from skquant._kernels.types import Array
from skquant._plumbing.caching import cached


class Trial:
    """Takes a component's groups through the real kernels, under the structure that is stored."""

    def __init__(
        self, component: Component, structure: Structure, scheme: Scheme, tables: EncoderTables
    ) -> None:
        self.component, self._structure = component, structure
        self._scheme, self._tables = scheme, tables

    def round_trip(self, groups: Array, first_group: int, affine: AffineMap) -> Array:
        """Return what ``groups`` decode to, if ``affine`` encodes them. Holes come back as 0."""
        ordinary, decoded = self.component.ordinary, np.empty_like(groups)
        records = np.empty((len(groups), self._scheme.record_size), np.uint8)
        coding = self._scheme, self._tables, affine, ordinary
        kernels.quantize_groups(groups, first_group, *coding, records)
        holes = np.packbits(~ordinary.holds(groups.astype(float)), bitorder="little")
        mask = Mask(holes, np.zeros(1))
        kernels.dequantize_groups(records, first_group, self._decoding, mask, decoded)
        return decoded

    @cached
    def _decoding(self) -> Decoding:
        extent, shape = self.component.extent, self.component.shape
        return make_decoding(self._scheme, self._structure, extent, shape, VERSION)
