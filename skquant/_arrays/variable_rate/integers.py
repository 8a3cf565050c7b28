"""Whole numbers of up to 64 bits, without loss: boxes of them, lists, and sparse lists.

Sums wrap around, so signed and unsigned numbers are all int64 here.
"""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.planes import REVERSIBLE, UNSPLIT, Bands, Shape, read_plane
from skquant._arrays.variable_rate.samples import has_gaps, sample_of
from skquant._kernels.types import Array

PLANE_BITS = 20  # leaves float32 room for the growth of lifting

_LONGEST_PLAIN_LIST = 24
_CONSTANT_LIST, _NARROW_LIST, _WIDE_LIST = range(3)

NO_EXCEPTIONS = np.empty(0, np.intp), np.empty(0, np.int64)


class Integers(NamedTuple):
    """``base + offsets``. The offsets are float32 where they span one plane, and else int64."""

    base: int
    offsets: Array

    def as_int64(self) -> Array:
        return _as_int64(self.offsets) + np.int64(wrapped(self.base))


def wrapped(number: int) -> int:
    return (number + 2**63) % 2**64 - 2**63


def encode_integers(numbers: Array, shape: Shape, holes: Array | None) -> bytes:
    """From flat int64, which may hold anything in its holes."""
    present = numbers if holes is None else numbers[~holes]
    if has_gaps(sample_of(present)) and 4 * len(palette := _distinct(present)) <= len(present):
        ranks = _with_holes(_ranks(numbers, palette), holes)
        header = varints(len(palette)) + _encode_box(np.diff(palette, prepend=0), _flat(palette))
        return header + _encode_narrow(Integers(0, ranks), shape)
    return varints(0) + _encode_box(numbers, shape, holes)


def encode_narrow_integers(numbers: Integers, shape: Shape, span: float) -> bytes:
    """The same without a palette, from float32 offsets about their middle, with NaN in their holes.

    The offsets are overwritten. ``span`` is from the least to the greatest.
    """
    return varints(0, 0) + _encode_plane(numbers, shape, span)


def read_integers(reader: FieldReader, shape: Shape, holes: Array | None) -> Integers:
    n_colours = reader.varint()
    require(n_colours <= math.prod(shape), "palette")
    if not n_colours:
        return _read_box(reader, shape, holes)
    palette = _read_box(reader, (1, 1, 1, n_colours), None).as_int64().cumsum()
    base, ranks = _read_box(reader, shape, holes)
    if ranks.dtype == np.int64 or int(palette.max()) - int(palette.min()) >= 2**24:
        return Integers(0, palette.take(Integers(base, ranks).as_int64(), mode="clip"))
    offsets = (
        (palette - palette[0]).astype(np.float32).take((ranks + base).astype(np.intp), mode="clip")
    )
    return Integers(int(palette[0]), offsets)


def encode_list(numbers: Array) -> bytes:
    """For numbers that are mostly small. The reader must know how many there are."""
    numbers = numbers.astype(np.int64, copy=False)
    if len(numbers) <= _LONGEST_PLAIN_LIST:
        return varints(*map(_zigzag, numbers.tolist()))
    least, greatest = int(numbers.min()), int(numbers.max())
    if least == greatest:
        return varints(_CONSTANT_LIST, _zigzag(least))
    if not -(2**PLANE_BITS) < least <= greatest < 2**PLANE_BITS:
        return varints(_WIDE_LIST) + _encode_box(numbers, _flat(numbers))
    plane = Bands(numbers.astype(np.float32), _flat(numbers), UNSPLIT)
    return varints(_NARROW_LIST) + plane.encode(trellis=False)


def read_list(reader: FieldReader, length: int) -> Array:
    if length <= _LONGEST_PLAIN_LIST:
        return np.array([_unzigzag(reader.varint()) for _ in range(length)], np.int64)
    kind, shape = reader.varint(), (1, 1, 1, length)
    if kind == _CONSTANT_LIST:
        return np.full(length, _unzigzag(reader.varint()), np.int64)
    if kind == _NARROW_LIST:
        return read_plane(reader, shape, None, trellis=False).astype(np.int64)
    require(kind == _WIDE_LIST, "list")
    return _read_box(reader, shape, None).as_int64()


def encode_sparse(positions: Array, numbers: Array) -> bytes:
    if not len(positions):
        return varints(0)
    gaps = positions.copy()
    gaps[1:] -= positions[:-1] + 1
    return varints(len(positions)) + encode_list(gaps) + encode_list(numbers)


def read_sparse(reader: FieldReader, size: int) -> tuple[Array, Array]:
    """Increasing positions below ``size``, and their numbers."""
    length = reader.varint()
    require(length <= size, "number of exceptions")
    if not length:
        return NO_EXCEPTIONS
    gaps = read_list(reader, length)
    positions = (gaps + 1).cumsum() - 1
    require(gaps.view(np.uint64).max() < size and positions[-1] < size, "gap")
    return positions, read_list(reader, length)


def _encode_box(numbers: Array, shape: Shape, holes: Array | None = None) -> bytes:
    present = numbers if holes is None else numbers[~holes]
    least = int(present.min())
    low_bits = max((int(present.max()) - least).bit_length() - PLANE_BITS, 0)
    offsets = (numbers - np.int64(least)).view(np.uint64)
    if not low_bits:
        return _encode_narrow(Integers(least, _with_holes(offsets, holes)), shape)
    planes = [
        _with_holes(offsets >> np.uint64(shift) & np.uint64(2**width - 1), holes)
        for shift, width in _plane_fields(low_bits)
    ]
    bodies = (_encode_centred(Integers(0, plane), shape) for plane in planes)
    return b"".join([varints(low_bits, _zigzag(least)), *bodies])


def _encode_narrow(numbers: Integers, shape: Shape) -> bytes:
    return varints(0) + _encode_centred(numbers, shape)


def _encode_centred(numbers: Integers, shape: Shape) -> bytes:
    sample = sample_of(numbers.offsets)
    centre = sample[len(sample) // 2]
    centred = Integers(numbers.base + int(centre), numbers.offsets - centre)
    return _encode_plane(centred, shape, sample[-1] - sample[0])


def _encode_plane(numbers: Integers, shape: Shape, span: float) -> bytes:
    base, offsets = numbers
    bands = Bands.grown(offsets, shape, REVERSIBLE)
    coded = bands.encode(trellis=False)
    # Splitting evenly spread noise looks like a gain, because it thins the tails, but is a loss.
    plain_bits = len(offsets) * math.log2(span + 1)
    if len(bands.tree) > 1 and 8 * len(coded) > plain_bits:
        coded = min(coded, Bands(bands.joined(), shape, UNSPLIT).encode(trellis=False), key=len)
    return varints(_zigzag(base)) + coded


def _read_box(reader: FieldReader, shape: Shape, holes: Array | None) -> Integers:
    def read_centred() -> Integers:
        return Integers(_unzigzag(reader.varint()), read_plane(reader, shape, holes, trellis=False))

    low_bits = reader.varint()
    require(low_bits <= 64 - PLANE_BITS, "width")
    if not low_bits:
        return read_centred()
    base, offsets = _unzigzag(reader.varint()), np.zeros(math.prod(shape), np.int64)
    for shift, _ in _plane_fields(low_bits):
        offsets += read_centred().as_int64() << shift
    return Integers(base, offsets)


def _plane_fields(low_bits: int) -> list[tuple[int, int]]:
    """Each plane's shift and width, highest first. Only the lowest may be narrower."""
    shifts = [*range(low_bits, 0, -PLANE_BITS), 0]
    return list(zip(shifts, [PLANE_BITS, *-np.diff(shifts)], strict=True))


def _distinct(numbers: Array) -> Array:
    """Several times as fast as `np.unique`."""
    least = numbers.min()
    if (span := int(numbers.max()) - int(least)) < 2**PLANE_BITS:
        is_used = np.zeros(span + 1, bool)
        is_used[numbers - least] = True
        return np.flatnonzero(is_used) + least
    ascending = np.sort(numbers)
    return ascending[np.append(True, ascending[1:] != ascending[:-1])]


def _ranks(numbers: Array, palette: Array) -> Array:
    span = int(palette[-1]) - int(palette[0])
    if span >= 2**PLANE_BITS:
        return np.searchsorted(palette, numbers)
    by_offset = np.zeros(span + 1, np.float32)
    by_offset[palette - palette[0]] = np.arange(len(palette))
    return by_offset.take(numbers - palette[0], mode="clip")


def _with_holes(offsets: Array, holes: Array | None) -> Array:
    plane = offsets.astype(np.float32, copy=False)
    if holes is not None:
        np.copyto(plane, np.nan, where=holes)
    return plane


def _as_int64(offsets: Array) -> Array:
    if offsets.dtype == np.int64:
        return offsets
    return offsets.astype(np.int64)  # a hole becomes any number


def _flat(numbers: Array) -> Shape:
    return 1, 1, 1, len(numbers)


def _zigzag(number: int) -> int:
    number = wrapped(number)
    return 2 * number if number >= 0 else -2 * number - 1


def _unzigzag(code: int) -> int:
    return wrapped(-(code + 1) // 2 if code % 2 else code // 2)
