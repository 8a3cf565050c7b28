"""Where a tile's NaN, infinities, markers and masked zeros are: a kind per value, in runs."""

import math

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.integers import encode_list, read_list
from skquant._arrays.variable_rate.planes import Shape
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import AXES

ORDINARY, NAN, INFINITY, MINUS_INFINITY, ZERO, FIRST_MARKER = range(6)
_NO_MASK, _PLAIN_RUNS = 0, AXES  # between them, 1 + the axis along which changes are coded


def kinds_of(values: Array, markers: Array, has_non_finite: bool) -> Array | None:
    """None if every value is ordinary."""
    found = [(FIRST_MARKER + i, values == marker) for i, marker in enumerate(markers)]
    if has_non_finite:
        found.append((NAN, values != values))
        if np.isinf(values).any():
            found += [(INFINITY, values == np.inf), (MINUS_INFINITY, values == -np.inf)]
    kinds = None
    for kind, where in found:
        if where.any():
            kinds = with_kind(kinds, kind, where)
    return kinds


def with_kind(kinds: Array | None, kind: int, where: Array) -> Array:
    own = where.view(np.uint8) * np.uint8(kind)
    return own if kinds is None else kinds | own


def restore_kinds(kinds: Array, markers: Array, values: Array) -> None:
    largest = int(kinds.max())
    require(largest < FIRST_MARKER + len(markers), "mask")
    for kind, value in enumerate([np.nan, np.inf, -np.inf, 0, *markers][:largest], NAN):
        if (where := kinds.view(bool) if largest == NAN else kinds == kind).any():
            require(kind >= ZERO or values.dtype.kind == "f", "mask")
            np.copyto(values, values.dtype.type(value), where=where)


def encode_mask(kinds: Array | None, shape: Shape) -> bytes:
    if kinds is None:
        return varints(_NO_MASK)
    layouts = {_PLAIN_RUNS: kinds}
    for axis in range(AXES - 1):
        if shape[axis] > 1:
            lines = kinds.reshape(math.prod(shape[:axis]), shape[axis], -1)
            changes = lines.copy()
            changes[:, 1:] ^= lines[:, :-1]
            layouts[1 + axis] = changes.ravel()
    edges = {layout: flat[1:] != flat[:-1] for layout, flat in layouts.items()}
    layout = min(edges, key=lambda layout: np.count_nonzero(edges[layout]))
    starts = np.append(0, np.flatnonzero(edges[layout]) + 1)
    # Runs of holes and of values alternate, and differ in length, so each has its own list.
    lengths, values = np.diff(starts) - 1, layouts[layout][starts]
    lists = lengths[0::2], lengths[1::2], values[1:] ^ values[:-1]
    return varints(layout, len(lengths), int(values[0])) + b"".join(map(encode_list, lists))


def read_mask(reader: FieldReader, shape: Shape) -> Array | None:
    layout, size = reader.varint(), math.prod(shape)
    if layout == _NO_MASK:
        return None
    n_edges, first = reader.varint(), reader.varint()
    require(layout <= _PLAIN_RUNS and n_edges < size and first < 256, "mask")
    lengths = np.ones(n_edges + 1, np.int64)
    lengths[0:-1:2] += read_list(reader, (n_edges + 1) // 2)
    lengths[1:-1:2] += read_list(reader, n_edges // 2)
    require(0 < lengths.min() <= lengths.max() <= size and lengths.sum() <= size, "mask")
    lengths[-1] += size - lengths.sum()
    changes = np.append(first, read_list(reader, n_edges)).astype(np.uint8)
    kinds = np.bitwise_xor.accumulate(changes).repeat(lengths)
    if layout != _PLAIN_RUNS:
        lines = kinds.reshape(math.prod(shape[: layout - 1]), shape[layout - 1], -1)
        _accumulate(lines)
    return kinds


def _accumulate(lines: Array) -> None:
    """`np.bitwise_xor.accumulate` along the middle axis, in far fewer of NumPy's inner calls."""
    if lines.shape[1] <= 32:
        for row in range(1, lines.shape[1]):
            lines[:, row] ^= lines[:, row - 1]
        return
    for distance in 2 ** np.arange((lines.shape[1] - 1).bit_length()):
        lines[:, distance:] = lines[:, distance:] ^ lines[:, :-distance]
