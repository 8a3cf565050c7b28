"""From an array's tiles back to its values."""

import numpy as np

from skquant._arrays.casting import cast_into
from skquant._arrays.container.damage import impossible, require
from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.container.parts import Container
from skquant._arrays.variable_rate.format.settings import read_settings
from skquant._arrays.variable_rate.format.tiles import read_tile
from skquant._arrays.variable_rate.format.tiling import (
    Tiling,
    coded_shape,
    in_coded_order,
    shape_of,
)
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array


class VariableRateDecoder:
    """The `TileDecoder` of `coder.py`, which says what each method must do."""

    def __init__(self, container: Container) -> None:
        self._container, header = container, container.header
        target, self._clamps = read_settings(header)
        self.shape, self.dtype = header.shape, header.dtype
        self.params = target.params
        self.tiling = Tiling(self.shape)
        require(len(container) == len(self.tiling) * len(self._clamps), "number of parts")

    def decode(self, first_row: int, out: Array) -> None:
        if len(self.tiling) == 1 and out.shape == self.tiling.shape:  # as most chunks are
            self.decode_tile(0, out)
            return
        rows = range(first_row, first_row + len(out))
        for number in self.tiling.touching(rows):
            tile_rows, *others = region = self.tiling.region(number)
            start, stop = max(tile_rows.start, rows.start), min(tile_rows.stop, rows.stop)
            target = out[(slice(start - first_row, stop - first_row), *others)]
            if target.shape == shape_of(region):
                self.decode_tile(number, target)
            else:
                tile = np.empty(shape_of(region), self.dtype)
                self.decode_tile(number, tile)
                wanted = tile[start - tile_rows.start : stop - tile_rows.start]
                cast_into(wanted, target, self._container.header.extents)

    def decode_tile(self, number: int, out: Array) -> None:
        tile = out if out.dtype == self.dtype else np.empty(out.shape, self.dtype)
        decode = _decode_in_c if kernels.decode_tile else _decode_in_python
        for i, component in enumerate(real_parts(tile)):
            decode(self._container.part(number * len(self._clamps) + i), self._clamps[i], component)
        if tile is not out:
            cast_into(tile, out, self._container.header.extents)


def _decode_in_c(part: Array, clamp: Extent, out: Array) -> None:
    stored = np.array([clamp.low, clamp.high, *clamp.markers.tolist()], out.dtype)
    if damaged_field := kernels.decode_tile(part, stored, out):
        raise impossible(damaged_field)


def _decode_in_python(part: Array, clamp: Extent, out: Array) -> None:
    """The twin of ``decode_tile`` in ``c/decoder/tiles/tile.h``."""
    target = in_coded_order(out)
    # Decoding straight into the output saves a copy, where its layout allows that.
    room = target.reshape(-1) if target.flags.carray else None
    with np.errstate(all="ignore"):
        values = read_tile(part.tobytes(), coded_shape(out.shape), clamp, room)
    if values is not room:
        target[...] = values.reshape(target.shape)
