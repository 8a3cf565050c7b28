"""The methods by which a tile holds its ordinary values. Each starts with its number."""

import math

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, little_endian, varints
from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.format.grids import integer_multiples, values_on_grid
from skquant._arrays.variable_rate.format.integers import read_integers
from skquant._arrays.variable_rate.format.lists import Sparse, read_sparse, write_sparse
from skquant._arrays.variable_rate.format.ordinals import from_ordinals
from skquant._arrays.variable_rate.format.planes import read_plane
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid

CONSTANT, ORDINALS, INTEGER_STEPS, ROUNDED_STEPS, TRELLIS_STEPS = range(5)


def write_constant(value: Array, dtype: np.dtype) -> bytes:
    return varints(CONSTANT) + little_endian(value, dtype)


def write_ordinals(integers: bytes) -> bytes:
    return varints(ORDINALS) + integers


def write_integer_steps(step: int, integers: bytes) -> bytes:
    return varints(INTEGER_STEPS, step) + integers


def write_rounded_steps(grid: Grid, integers: bytes, corrections: Sparse) -> bytes:
    return varints(ROUNDED_STEPS) + _write_step(grid) + integers + write_sparse(corrections)


def write_trellis_steps(grid: Grid, plane: bytes, corrections: Sparse) -> bytes:
    base = little_endian(grid.base, "f8")
    return varints(TRELLIS_STEPS) + _write_step(grid) + base + plane + write_sparse(corrections)


def read_method(
    reader: FieldReader, shape: Shape, holes: Array | None, clamp: Extent, room: Array | None
) -> Array:
    """The tile's flat values, perhaps in ``room``. Its holes may hold anything."""
    method, dtype, size = reader.varint(), clamp.markers.dtype, math.prod(shape)
    if method == CONSTANT:
        return np.full(size, read_values(reader, dtype, 1))
    if method == ORDINALS:
        return from_ordinals(read_integers(reader, shape, holes).as_int64(), dtype)
    if method == INTEGER_STEPS:
        step = reader.varint()
        require(dtype.kind != "f" and 0 < step < 2**63, "step")
        return integer_multiples(read_integers(reader, shape, holes).as_int64(), step, clamp)
    require(method in (ROUNDED_STEPS, TRELLIS_STEPS), "method")
    read_steps = _read_rounded_steps if method == ROUNDED_STEPS else _read_trellis_steps
    numbers, grid = read_steps(reader, shape, holes)
    return values_on_grid(numbers, grid, clamp, read_sparse(reader, size), room)


def read_values(reader: FieldReader, dtype: np.dtype, count: int) -> Array:
    """Values as they are. Any byte but 0 is a true bool."""
    return reader.array(np.uint8, count) != 0 if dtype.kind == "b" else reader.array(dtype, count)


def _read_rounded_steps(
    reader: FieldReader, shape: Shape, holes: Array | None
) -> tuple[Array, Grid]:
    step, gain = _read_step(reader)
    base, offsets = read_integers(reader, shape, holes)
    numbers = offsets if offsets.dtype.kind == "f" else offsets.astype(np.float64)
    return numbers, Grid(float(base) * gain, step, gain)


def _read_trellis_steps(
    reader: FieldReader, shape: Shape, holes: Array | None
) -> tuple[Array, Grid]:
    step, gain = _read_step(reader)
    base = float(reader.array("f8", 1)[0])
    require(math.isfinite(base), "base")
    return read_plane(reader, shape, holes, trellis=True), Grid(base, step, gain)


def _write_step(grid: Grid) -> bytes:
    return little_endian(grid.step, "f8") + varints(int(grid.gain))


def _read_step(reader: FieldReader) -> tuple[float, float]:
    step, gain = float(reader.array("f8", 1)[0]), float(reader.varint())
    require(0 < step < math.inf, "step")
    return step, gain
