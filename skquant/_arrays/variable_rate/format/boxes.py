"""A box: integers of up to 64 bits on four axes.

Most boxes hold one plane for every 20 bits of their integers. Four other layouts suit patterns
that a plane cannot see: a stride, a running sum, DEFLATE for what repeats, and a palette.

Sums wrap around, so signed and unsigned integers are all int64 here.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.deflate import deflate, inflate
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.format.ordinals import wrapped
from skquant._arrays.variable_rate.format.planes import read_plane
from skquant._arrays.variable_rate.format.signed import read_signed, write_signed
from skquant._arrays.variable_rate.format.tiling import Shape, flat_shape
from skquant._kernels.types import Array

# Planes hold float32, which is exact to 24 bits. Splitting can add 4 bits to a number.
PLANE_BITS = 20

# A box starts with its layout. Those before these four count the bits below its highest plane.
_STRIDED, _SUMMED, _DEFLATED, _PALETTE = 45, 46, 47, 48
_DEEPEST_NESTING = 4  # of boxes in boxes


class Integers(NamedTuple):
    """The integers ``base + offsets``.

    The offsets are int64, or float32 where they fit one plane, which saves two conversions.
    """

    base: int
    offsets: Array

    def as_int64(self) -> Array:
        """A hole becomes any number."""
        return self.offsets.astype(np.int64, copy=False) + np.int64(wrapped(self.base))


# Takes float32 numbers with NaN for holes. Returns a centre, and the plane of what is left.
PlaneCoder = Callable[[Array, Shape], tuple[int, bytes]]


def write_box(numbers: Array, shape: Shape, holes: Array | None, code_plane: PlaneCoder) -> bytes:
    """``numbers`` are flat int64, and may hold anything in their holes."""
    present = numbers if holes is None else numbers[~holes]
    least = int(present.min())
    low_bits = max((int(present.max()) - least).bit_length() - PLANE_BITS, 0)
    offsets = (numbers - np.int64(least)).view(np.uint64)
    if not low_bits:
        centre, plane = code_plane(with_holes(offsets, holes), shape)
        return write_narrow_box(least + centre, plane)
    fields = [varints(low_bits), write_signed(least)]
    for shift, width in _bit_fields(low_bits):
        digits = offsets >> np.uint64(shift) & np.uint64(2**width - 1)
        centre, plane = code_plane(with_holes(digits, holes), shape)
        fields += [write_signed(centre), plane]
    return b"".join(fields)


def write_narrow_box(centre: int, plane: bytes) -> bytes:
    """A box whose integers are ``centre`` plus the numbers of one plane."""
    return varints(0) + write_signed(centre) + plane


def write_strided_box(first: int, stride: int, box: bytes) -> bytes:
    """A box whose integers are ``first`` plus ``stride`` times those of another."""
    return varints(_STRIDED) + write_signed(first, stride) + box


def write_summed_box(first: int, box: bytes) -> bytes:
    """A box whose integers are ``first`` plus the running sums of another's, without its holes."""
    return varints(_SUMMED) + write_signed(first) + box


def write_deflated_box(numbers: Array, shape: Shape, holes: Array | None, turned: bool) -> bytes:
    """A box of the integers' bytes, compressed. If ``turned``, they are in `_turned` order."""
    if turned:
        numbers = _turned(numbers, shape).ravel()
        holes = None if holes is None else _turned(holes, shape).ravel()
    present = numbers if holes is None else numbers[~holes]
    least = int(present.min())
    width = max(-(-(int(present.max()) - least).bit_length() // 8), 1)
    offsets = (present - np.int64(least)).astype("<i8", copy=False)
    stream = deflate(offsets.view(np.uint8).reshape(-1, 8)[:, :width].tobytes())
    fields = write_signed(least) + varints(width, turned, len(stream))
    return varints(_DEFLATED) + fields + stream


def write_palette_box(palette: bytes) -> bytes:
    """A box of what `integers.write_palette` wrote."""
    return varints(_PALETTE) + palette


def read_box(reader: FieldReader, shape: Shape, holes: Array | None, depth: int = 0) -> Integers:
    layout = reader.varint()
    if layout < _STRIDED:
        return _read_planes(reader, shape, holes, low_bits=layout)
    if layout == _DEFLATED:
        return _read_deflated(reader, shape, holes)
    require(layout <= _PALETTE and depth < _DEEPEST_NESTING, "box")
    if layout == _PALETTE:
        return read_palette(reader, reader.varint(), shape, holes, depth + 1)
    first, stride = read_signed(reader), read_signed(reader) if layout == _STRIDED else 1
    inner = read_box(reader, shape, holes, depth + 1).as_int64()
    if layout == _STRIDED:
        return Integers(0, inner * np.int64(stride) + np.int64(first))
    sums = (inner if holes is None else np.where(holes, 0, inner)).cumsum()
    return Integers(0, sums + np.int64(first))


def read_palette(
    reader: FieldReader, length: int, shape: Shape, holes: Array | None, depth: int = 0
) -> Integers:
    """Read a palette of this length and a box of ranks, and look the ranks up."""
    require(0 < length <= math.prod(shape), "palette")
    palette = read_box(reader, flat_shape(length), None, depth).as_int64().cumsum()
    return _looked_up(palette, read_box(reader, shape, holes, depth))


def with_holes(offsets: Array, holes: Array | None) -> Array:
    """The offsets as a plane's numbers. Those that are float32 already are changed in place."""
    numbers = offsets.astype(np.float32, copy=False)
    if holes is not None:
        np.copyto(numbers, np.nan, where=holes)
    return numbers


def _bit_fields(low_bits: int) -> list[tuple[int, int]]:
    """Each plane's shift and width, highest first. Only the lowest may be narrower."""
    shifts = [*range(low_bits, 0, -PLANE_BITS), 0]
    return list(zip(shifts, [PLANE_BITS, *-np.diff(shifts)], strict=True))


def _read_planes(reader: FieldReader, shape: Shape, holes: Array | None, low_bits: int) -> Integers:
    def read_centred_plane() -> Integers:
        return Integers(read_signed(reader), read_plane(reader, shape, holes, trellis=False))

    if not low_bits:
        return read_centred_plane()
    least, offsets = read_signed(reader), np.zeros(math.prod(shape), np.int64)
    for shift, _ in _bit_fields(low_bits):
        offsets += read_centred_plane().as_int64() << shift
    return Integers(least, offsets)


def _read_deflated(reader: FieldReader, shape: Shape, holes: Array | None) -> Integers:
    least, width, turned = read_signed(reader), reader.varint(), reader.varint()
    require(0 < width <= 8 and turned <= 1, "box")
    offsets = np.zeros(math.prod(shape), np.int64)
    target, present = offsets, np.ones(len(offsets), bool) if holes is None else ~holes
    if turned:
        target, present = _turned(offsets, shape), _turned(present, shape)
    padded = np.zeros((np.count_nonzero(present), 8), np.uint8)
    stream = reader.take(reader.varint())
    padded[:, :width] = inflate(stream, len(padded) * width, "box").reshape(-1, width)
    target[present] = padded.view("<i8").ravel()
    return Integers(least, offsets)


def _turned(flat: Array, shape: Shape) -> Array:
    """A view with the first axis that is longer than 1 last.

    Where a tile's short last axis was moved to the front, this puts its rows together again.
    """
    return flat.reshape(next((length for length in shape if length > 1), 1), -1).T


def _looked_up(palette: Array, ranks: Integers) -> Integers:
    """A rank beyond the palette gives its nearest end."""
    if ranks.offsets.dtype == np.int64 or int(palette.max()) - int(palette.min()) >= 2**24:
        return Integers(0, palette.take(ranks.as_int64(), mode="clip"))
    places = (ranks.offsets + ranks.base).astype(np.intp)
    offsets = (palette - palette[0]).astype(np.float32)
    return Integers(int(palette[0]), offsets.take(places, mode="clip"))
