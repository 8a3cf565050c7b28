"""A mask gives each position of a tile a kind: an ordinary value, or one of the kinds of hole.

Signs and layers are stored as masks too. Kinds that lie together are stored as runs. Where one row
resembles the last, it is shorter to store only where they differ, so the runs may hold each kind
XOR the one before it along an axis. Scattered kinds are stored as integers, or as single bits.
"""

import math

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.format.integers import read_integers
from skquant._arrays.variable_rate.format.lists import read_list, write_list
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import AXES

ORDINARY, NAN, INFINITY, MINUS_INFINITY, ZERO, FIRST_MARKER = range(6)

# The layouts between the first two of these hold runs of the changes along axis `layout - 1`.
_ALL_ZERO, _PLAIN_RUNS, _INTEGERS, _BITS = 0, AXES, AXES + 1, AXES + 2
NO_MASK = varints(_ALL_ZERO)


def count_runs(kinds: Array, shape: Shape) -> dict[int, int]:
    """Each layout of runs that this shape can have, and the number of its runs."""
    layouts = [_PLAIN_RUNS, *(1 + axis for axis in range(AXES - 1) if shape[axis] > 1)]
    scratch = np.empty_like(kinds)
    return {n: kernels.find_runs(kinds, *_matrix_of(n, shape), scratch, None) for n in layouts}


def write_runs(layout: int, kinds: Array, shape: Shape) -> bytes:
    values, lengths = np.empty_like(kinds), np.empty(len(kinds), np.int32)
    n_edges = kernels.find_runs(kinds, *_matrix_of(layout, shape), values, lengths) - 1
    # Runs of holes and of values alternate, and differ in length, so each sort has a list.
    lists = lengths[0:n_edges:2], lengths[1:n_edges:2], values[1 : n_edges + 1] ^ values[:n_edges]
    return varints(layout, n_edges, int(values[0])) + b"".join(map(write_list, lists))


def write_kinds_as_integers(integers: bytes) -> bytes:
    return varints(_INTEGERS) + integers


def write_bits(kinds: Array, skipped: Array | None) -> bytes:
    """For kinds that are all 0 or 1."""
    present = kinds if skipped is None else kinds[~skipped]
    return varints(_BITS) + np.packbits(present, bitorder="little").tobytes()


def read_mask(reader: FieldReader, shape: Shape, skipped: Array | None = None) -> Array | None:
    """The flat kinds, or None if all are 0. The ``skipped`` positions get kind 0."""
    layout = reader.varint()
    require(layout <= _BITS, "mask")
    if layout == _ALL_ZERO:
        return None
    if layout == _BITS:
        return _read_bits(reader, math.prod(shape), skipped)
    if layout == _INTEGERS:
        kinds = read_integers(reader, shape, skipped).as_int64().astype(np.uint8)
    else:
        kinds = _read_runs(reader, shape, layout)
    return kinds if skipped is None else kinds * ~skipped


def fill_holes(values: Array, kinds: Array, markers: Array) -> None:
    """Give each hole the value of its kind, in place."""
    largest = int(kinds.max())
    require(largest < FIRST_MARKER + len(markers), "mask")
    for kind, value in enumerate([np.nan, np.inf, -np.inf, 0, *markers][:largest], NAN):
        if (where := kinds.view(bool) if largest == NAN else kinds == kind).any():
            require(kind >= ZERO or values.dtype.kind == "f", "mask")
            np.copyto(values, values.dtype.type(value), where=where)


def _read_runs(reader: FieldReader, shape: Shape, layout: int) -> Array:
    size, n_edges, first = math.prod(shape), reader.varint(), reader.varint()
    require(n_edges < size and first < 256, "mask")
    lengths = np.ones(n_edges + 1, np.int64)
    lengths[0:-1:2] += read_list(reader, (n_edges + 1) // 2)
    lengths[1:-1:2] += read_list(reader, n_edges // 2)
    require(0 < lengths.min() <= lengths.max() <= size and lengths.sum() <= size, "mask")
    lengths[-1] += size - lengths.sum()
    changes = np.append(first, read_list(reader, n_edges)).astype(np.uint8)
    kinds = np.bitwise_xor.accumulate(changes).repeat(lengths)
    if layout != _PLAIN_RUNS:
        _accumulate(kinds.reshape(-1, *_matrix_of(layout, shape)))
    return kinds


def _read_bits(reader: FieldReader, size: int, skipped: Array | None) -> Array:
    count = size if skipped is None else size - int(np.count_nonzero(skipped))
    bits = np.unpackbits(reader.array(np.uint8, -(-count // 8)), count=count, bitorder="little")
    if skipped is None:
        return bits
    kinds = np.zeros(size, np.uint8)
    kinds[~skipped] = bits
    return kinds


def _matrix_of(layout: int, shape: Shape) -> tuple[int, int]:
    """The tile is a stack of such matrices, whose rows each hold the changes from the one above."""
    if layout == _PLAIN_RUNS:
        return 1, math.prod(shape)
    return shape[layout - 1], math.prod(shape[layout:])


def _accumulate(rows: Array) -> None:
    """Do what `np.bitwise_xor.accumulate` does along the middle axis, in place and far faster."""
    if rows.shape[1] <= 32:
        for row in range(1, rows.shape[1]):
            rows[:, row] ^= rows[:, row - 1]
        return
    # Each pass doubles the number of earlier rows that a row includes.
    for distance in 2 ** np.arange((rows.shape[1] - 1).bit_length()):
        rows[:, distance:] = rows[:, distance:] ^ rows[:, :-distance]
