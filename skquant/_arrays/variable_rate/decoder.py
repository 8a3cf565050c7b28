"""From tiles back to values."""

import math

import numpy as np

from skquant._arrays.casting import cast_into
from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader
from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.container.parts import Container
from skquant._arrays.variable_rate import rebuilding
from skquant._arrays.variable_rate.integers import read_integers, read_sparse
from skquant._arrays.variable_rate.masks import read_mask, restore_kinds
from skquant._arrays.variable_rate.planes import Shape, read_plane
from skquant._arrays.variable_rate.settings import parse_settings
from skquant._arrays.variable_rate.tiling import Tiling, coded_shape, in_coded_order, shape_of
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid


class VariableRateDecoder:
    def __init__(self, container: Container) -> None:
        self._container, header = container, container.header
        target, self._clamps = parse_settings(header)
        self.shape, self.dtype = header.shape, header.dtype
        self.params = {target.name: target.value}
        self.tiling = Tiling(self.shape)
        require(len(container) == len(self.tiling) * len(self._clamps), "number of parts")

    def decode(self, first_row: int, out: Array) -> None:
        rows = range(first_row, first_row + len(out))
        for number in self.tiling.touching(rows):
            own, *others = box = self.tiling.box(number)
            start, stop = max(own.start, rows.start), min(own.stop, rows.stop)
            target = out[(slice(start - first_row, stop - first_row), *others)]
            if target.shape == shape_of(box) and out.dtype == self.dtype:
                self.decode_tile(number, target)
            else:
                tile = np.empty(shape_of(box), self.dtype)
                self.decode_tile(number, tile)
                wanted = tile[start - own.start : stop - own.start]
                cast_into(wanted, target, self._container.header.extents)

    def decode_tile(self, number: int, out: Array) -> None:
        for i, (part, clamp) in enumerate(zip(real_parts(out), self._clamps, strict=True)):
            data = self._container.part(number * len(self._clamps) + i).tobytes()
            target = in_coded_order(part)
            room = target.reshape(-1) if target.flags.carray else None
            with np.errstate(all="ignore"):
                values = read_tile(data, coded_shape(out.shape), clamp, room)
            if values is not room:
                target[...] = values.reshape(target.shape)


def read_tile(data: bytes, shape: Shape, clamp: Extent, room: Array | None) -> Array:
    """The flat values of a real tile, or of one part of a complex one; perhaps in ``room``."""
    reader, dtype, size = FieldReader(data), clamp.markers.dtype, math.prod(shape)
    if len(data) == size * dtype.itemsize:
        return _read_raw(reader, dtype, size)
    kinds = read_mask(reader, shape)
    values = _read_ordinary(reader, shape, kinds, clamp, room)
    rebuilding.step_aside(values, clamp)
    if kinds is not None:
        restore_kinds(kinds, clamp.markers, values)
    positions, changes = read_sparse(reader, size)
    if len(positions):
        patched = rebuilding.ordered(values[positions]) + changes
        values[positions] = rebuilding.from_ordered(patched, dtype)
    require(not reader.rest(), "size")
    return values


def _read_ordinary(
    reader: FieldReader, shape: Shape, holes: Array | None, clamp: Extent, room: Array | None
) -> Array:
    method, dtype, size = reader.varint(), clamp.markers.dtype, math.prod(shape)
    if method == rebuilding.CONSTANT:
        return np.full(size, _read_raw(reader, dtype, 1))
    if method == rebuilding.ORDINALS:
        return rebuilding.from_ordered(read_integers(reader, shape, holes).as_int64(), dtype)
    if method == rebuilding.INTEGER_STEPS:
        whole_step = reader.varint()
        require(dtype.kind != "f" and 0 < whole_step < 2**63, "step")
        counts = read_integers(reader, shape, holes).as_int64()
        return rebuilding.integer_multiples(counts, whole_step, clamp)

    require(method <= rebuilding.TRELLIS_STEPS, "method")
    step, gain = float(reader.array("f8", 1)[0]), float(reader.varint())
    require(0 < step < math.inf, "step")
    if method == rebuilding.WHOLE_STEPS:
        first, offsets = read_integers(reader, shape, holes)
        numbers = offsets if offsets.dtype.kind == "f" else offsets.astype(np.float64)
        base = float(first) * gain
    else:
        base = float(reader.array("f8", 1)[0])
        require(math.isfinite(base), "base")
        numbers = read_plane(reader, shape, holes, trellis=True)
    corrections = read_sparse(reader, size)
    return rebuilding.corrected(numbers, Grid(base, step, gain), clamp, corrections, room)


def _read_raw(reader: FieldReader, dtype: np.dtype, size: int) -> Array:
    return reader.array(np.uint8, size) != 0 if dtype.kind == "b" else reader.array(dtype, size)
