"""A box: integers of up to 64 bits on four axes, stored as one plane for every 20 of their bits.

Sums wrap around, so signed and unsigned integers are all int64 here.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.format.ordinals import wrapped
from skquant._arrays.variable_rate.format.planes import read_plane
from skquant._arrays.variable_rate.format.signed import read_signed, write_signed
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.types import Array

# Planes hold float32, which is exact to 24 bits. Splitting can add 4 bits to a number.
PLANE_BITS = 20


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


def read_box(reader: FieldReader, shape: Shape, holes: Array | None) -> Integers:
    def read_centred_plane() -> Integers:
        return Integers(read_signed(reader), read_plane(reader, shape, holes, trellis=False))

    low_bits = reader.varint()
    require(low_bits <= 64 - PLANE_BITS, "width")
    if not low_bits:
        return read_centred_plane()
    least, offsets = read_signed(reader), np.zeros(math.prod(shape), np.int64)
    for shift, _ in _bit_fields(low_bits):
        offsets += read_centred_plane().as_int64() << shift
    return Integers(least, offsets)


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
