"""From pages of records back to values."""

import math

import numpy as np

from skquant._arrays.casting import cast_into, nearest_ordinary
from skquant._arrays.container.frame import require
from skquant._arrays.container.header import real_parts
from skquant._arrays.container.parts import Container
from skquant._arrays.fixed_rate.masks import restore_masked, special_values
from skquant._arrays.fixed_rate.settings import PAGE, parse_settings
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import GROUP, Array


class FixedRateDecoder:
    def __init__(self, container: Container) -> None:
        header = container.header
        require(header.dtype.kind in "fc", "dtype")
        self._container, self._scheme = container, parse_settings(header.settings)
        self.shape, self.dtype, self._extents = header.shape, header.dtype, header.extents
        self.params = {"bits": self._scheme.bits, "block_size": self._scheme.block_size}
        self._length = math.prod(self.shape) * len(self._extents)
        require(len(container) == -(-self._length // PAGE), "number of parts")

    def decode(self, first_row: int, out: Array) -> None:
        start, flat = first_row * (out.size // len(out)), out.reshape(-1)
        step = PAGE // len(self._extents)
        for page in range(start // step, -(-(start + len(flat)) // step)):
            low, high = max(start, page * step), min(start + len(flat), (page + 1) * step)
            values = self._decode_page(page)[low - page * step : high - page * step]
            cast_into(values, flat[low - start : high - start], self._extents)

    def _decode_page(self, page: int) -> Array:
        part, length = self._container.part(page), min(PAGE, self._length - page * PAGE)
        real = self._extents[0].markers.dtype
        groups = np.empty((-(-length // GROUP), GROUP), np.promote_types(real, np.float32))
        size = len(groups) * self._scheme.record_size
        require(len(part) >= size, "page size")
        records = part[:size].reshape(len(groups), -1)
        kernels.dequantize_groups(records, page * PAGE // GROUP, self._scheme, groups)
        with np.errstate(all="ignore"):
            values = groups.reshape(-1)[:length].astype(real, copy=False).view(self.dtype)
        for own, extent in zip(real_parts(values), self._extents, strict=True):
            own.clip(extent.low, extent.high, out=own)
            for marker in extent.markers:
                own[own == marker] = nearest_ordinary(marker, extent, real)[1]
        if len(part) > size:
            restore_masked(part[size:].tobytes(), special_values(self._extents), values.view(real))
        return values
