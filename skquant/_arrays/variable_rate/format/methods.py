"""The methods by which a tile holds its ordinary values. Each starts with its number."""

import math

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, little_endian, varints
from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.format.grids import (
    Expander,
    fractions,
    integer_multiples,
    values_on_grid,
)
from skquant._arrays.variable_rate.format.integers import read_integers
from skquant._arrays.variable_rate.format.lists import Sparse, read_sparse, write_sparse
from skquant._arrays.variable_rate.format.masks import read_mask
from skquant._arrays.variable_rate.format.ordinals import from_ordinals
from skquant._arrays.variable_rate.format.planes import read_plane
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid

CONSTANT, ORDINALS, INTEGER_STEPS, ROUNDED_STEPS, TRELLIS_STEPS = range(5)
SHIFTED_STEPS, FRACTIONS, COMPANDED, LAYERS = range(5, 9)
MOST_LAYERS = 8
_MOST_DECIMALS = 22  # Higher powers of ten are not exact in float64.


def write_constant(value: Array, dtype: np.dtype) -> bytes:
    return varints(CONSTANT) + little_endian(value, dtype)


def write_ordinals(integers: bytes) -> bytes:
    return varints(ORDINALS) + integers


def write_integer_steps(step: int, integers: bytes) -> bytes:
    return varints(INTEGER_STEPS, step) + integers


def write_rounded_steps(grid: Grid, integers: bytes, corrections: Sparse) -> bytes:
    """The integers count multiples of the gain. What the base has beyond one is the *phase*."""
    phase = int(grid.base % grid.gain)
    start = varints(SHIFTED_STEPS, phase) if phase else varints(ROUNDED_STEPS)
    return start + _write_step(grid) + integers + write_sparse(corrections)


def write_trellis_steps(grid: Grid, plane: bytes, corrections: Sparse) -> bytes:
    base = little_endian(grid.base, "f8")
    return varints(TRELLIS_STEPS) + _write_step(grid) + base + plane + write_sparse(corrections)


def write_fractions(factor: float, digits: int, integers: bytes) -> bytes:
    return varints(FRACTIONS) + little_endian(factor, "f8") + varints(digits) + integers


def write_companded(knee: float, signs: bytes, steps: bytes) -> bytes:
    """``signs`` is a mask, and ``steps`` is a method of rounded or trellis steps, in octaves."""
    return varints(COMPANDED) + little_endian(knee, "f8") + signs + steps


def write_layers(mask: bytes, layers: list[bytes]) -> bytes:
    """The mask gives each position the number of its layer. A layer is any other method."""
    if len(layers) > MOST_LAYERS:
        raise ValueError(f"A tile can have {MOST_LAYERS} layers, but this has {len(layers)}.")
    return varints(LAYERS, len(layers)) + mask + b"".join(layers)


def read_method(
    reader: FieldReader, shape: Shape, holes: Array | None, clamp: Extent, room: Array | None
) -> Array:
    """The tile's flat values, perhaps in ``room``. Its holes may hold anything."""
    if (method := reader.varint()) != LAYERS:
        return _read_layer(reader, method, shape, holes, clamp, room)
    n_layers, values = reader.varint(), np.zeros(math.prod(shape), clamp.markers.dtype)
    numbers = read_mask(reader, shape, holes)
    numbers = np.zeros(len(values), np.uint8) if numbers is None else numbers
    require(numbers.max() < n_layers <= MOST_LAYERS, "layer")
    for number in range(n_layers):
        others = numbers != number if holes is None else (numbers != number) | holes
        layer = _read_layer(reader, reader.varint(), shape, others, clamp, None)
        np.copyto(values, layer, where=~others)
    return values


def read_values(reader: FieldReader, dtype: np.dtype, count: int) -> Array:
    """Values as they are. Any byte but 0 is a true bool."""
    return reader.array(np.uint8, count) != 0 if dtype.kind == "b" else reader.array(dtype, count)


def _read_layer(
    reader: FieldReader,
    method: int,
    shape: Shape,
    holes: Array | None,
    clamp: Extent,
    room: Array | None,
) -> Array:
    dtype, size, expander = clamp.markers.dtype, math.prod(shape), None
    if method == CONSTANT:
        return np.full(size, read_values(reader, dtype, 1))
    if method == ORDINALS:
        return from_ordinals(read_integers(reader, shape, holes).as_int64(), dtype)
    if method == INTEGER_STEPS:
        step = reader.varint()
        require(dtype.kind != "f" and 0 < step < 2**63, "step")
        return integer_multiples(read_integers(reader, shape, holes).as_int64(), step, clamp)
    if method == FRACTIONS:
        factor, digits = reader.float64(), reader.varint()
        require(dtype.kind == "f" and 0 < factor < math.inf and digits <= _MOST_DECIMALS, "unit")
        return fractions(read_integers(reader, shape, holes).as_int64(), factor, digits, clamp)
    if method == COMPANDED:
        require(dtype.kind == "f", "method")
        expander, method = _read_expander(reader, shape, holes), reader.varint()
    if method == TRELLIS_STEPS:
        numbers, grid = _read_trellis_steps(reader, shape, holes)
    else:
        require(method in (ROUNDED_STEPS, SHIFTED_STEPS), "method")
        phase = reader.varint() if method == SHIFTED_STEPS else 0
        numbers, grid = _read_rounded_steps(reader, shape, holes, phase)
    return values_on_grid(numbers, grid, clamp, read_sparse(reader, size), room, expander)


def _read_expander(reader: FieldReader, shape: Shape, holes: Array | None) -> Expander:
    knee = reader.float64()
    require(0 <= knee < math.inf, "knee")
    signs = read_mask(reader, shape, holes)
    return Expander(knee, None if signs is None else signs != 0)


def _read_rounded_steps(
    reader: FieldReader, shape: Shape, holes: Array | None, phase: int
) -> tuple[Array, Grid]:
    step, gain = _read_step(reader)
    base, offsets = read_integers(reader, shape, holes)
    numbers = offsets if offsets.dtype.kind == "f" else offsets.astype(np.float64)
    return numbers, Grid(float(base) * gain + phase, step, gain)


def _read_trellis_steps(
    reader: FieldReader, shape: Shape, holes: Array | None
) -> tuple[Array, Grid]:
    step, gain = _read_step(reader)
    base = reader.float64()
    require(math.isfinite(base), "base")
    return read_plane(reader, shape, holes, trellis=True), Grid(base, step, gain)


def _write_step(grid: Grid) -> bytes:
    if grid.gain % 1:
        raise ValueError(f"The format stores only a whole gain, not {grid.gain}.")
    return little_endian(grid.step, "f8") + varints(int(grid.gain))


def _read_step(reader: FieldReader) -> tuple[float, float]:
    step, gain = reader.float64(), float(reader.varint())
    require(0 < step < math.inf, "step")
    return step, gain
