"""A source as a flat run of real floats."""

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.source import Source
from skquant._kernels.types import Array


class FlatSource:
    """Values in C order. A complex value counts as two, and a marker as NaN."""

    def __init__(self, source: Source, extents: tuple[Extent, ...]) -> None:
        self._source, self._extents = source, extents
        self.shape, self.parts, self.length = source.shape, len(extents), source.size * len(extents)

    def read(self, span: slice) -> tuple[Array, Array]:
        """The floats in ``span``, without and with their markers."""
        return self._floats(
            self._source.read(slice(span.start // self.parts, span.stop // self.parts))
        )

    def sample(self, positions: Array) -> Array:
        values, _ = self._floats(self._source.sample(positions.ravel()))
        with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
            return values.astype(np.float64).reshape(*positions.shape, self.parts)

    def _floats(self, elements: Array) -> tuple[Array, Array]:
        raw = elements.view(elements.real.dtype)
        with np.errstate(invalid="ignore"):
            values = raw.astype(np.promote_types(raw.dtype, np.float32))
        for part, extent in enumerate(self._extents):
            for marker in extent.markers:
                values[part :: self.parts][raw[part :: self.parts] == marker] = np.nan
        return values, raw
