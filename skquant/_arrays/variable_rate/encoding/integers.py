"""Chooses how to store integers without loss."""

import math
from collections.abc import Iterator

import numpy as np

from skquant._arrays.variable_rate.encoding.bands import REVERSIBLE, encode_plane, split
from skquant._arrays.variable_rate.encoding.frequencies import entropy_at, ranked_by_frequency
from skquant._arrays.variable_rate.encoding.patterns import NO_PATTERNS, Patterns, short_first_axis
from skquant._arrays.variable_rate.encoding.samples import (
    has_gaps,
    places_outside,
    sample_of,
    scattered,
)
from skquant._arrays.variable_rate.format.boxes import (
    PLANE_BITS,
    Integers,
    with_holes,
    write_box,
    write_deflated_box,
    write_narrow_box,
    write_palette_box,
    write_strided_box,
    write_summed_box,
)
from skquant._arrays.variable_rate.format.integers import write_palette, write_plain
from skquant._arrays.variable_rate.format.planes import UNSPLIT, Bands
from skquant._arrays.variable_rate.format.tiling import Shape, flat_shape
from skquant._kernels.types import Array

# Ranking is tried if it promises this share of the size. A sample's entropy is about 1% off.
_WORTH_RANKING = 0.96


def encode_integers(
    numbers: Array,
    shape: Shape,
    holes: Array | None,
    patterns: Patterns = NO_PATTERNS,
    needs_palette: bool = False,
) -> bytes:
    """``numbers`` are flat int64, and may hold anything in their holes.

    With ``patterns``, only the layouts that suit them are tried. Unless the caller knows that
    the numbers need a palette, a sample says whether they skip enough values for one.
    """
    present = numbers if holes is None else numbers[~holes]
    if any(patterns):
        return write_plain(min(_patterned(numbers, present, shape, holes, patterns), key=len))
    palette = _distinct(present) if needs_palette else None
    if palette is None and has_gaps(sample_of(present)):
        palette = _short_palette(present)
    if palette is not None:
        ranks = _about_median(with_holes(_ranks(numbers, palette), holes), shape)
        coded = _with_palette(palette, write_narrow_box(*ranks))
    else:
        coded = write_plain(_box_of_planes(numbers, present, shape, holes))
    return or_by_frequency(coded, 0, numbers, shape, holes)


def encode_narrow_integers(centre: int, offsets: Array, shape: Shape, span: float) -> bytes:
    """The quick way for float32 ``offsets`` that fit one plane, have NaN in their holes, and are
    already centred. ``span`` is from the least to the greatest.
    """
    return write_plain(write_narrow_box(centre, _reversible_plane(offsets.copy(), shape, span)))


def or_by_frequency(
    coded: bytes, base: int, offsets: Array, shape: Shape, holes: Array | None
) -> bytes:
    """``coded``; or the integers, or their differences, by frequency if that is clearly shorter."""
    count = len(offsets) - (0 if holes is None else np.count_nonzero(holes))
    most_bytes, places = _WORTH_RANKING * len(coded), places_outside(holes, len(offsets))
    of_values = entropy_at(offsets, holes, places, of_differences=False) * count / 8
    of_differences = entropy_at(offsets, holes, places, of_differences=True) * count / 8
    if min(of_values, of_differences) > most_bytes:
        return coded
    numbers = Integers(base, offsets).as_int64()
    if of_differences < of_values:
        first, numbers = _differences(numbers, holes)
    if (ranked := ranked_by_frequency(numbers, shape, holes, most_bytes)) is None:
        return coded
    other = _with_palette(*ranked)
    if of_differences < of_values:
        other = write_plain(write_summed_box(first, write_palette_box(other)))
    return min(coded, other, key=len)


def _patterned(
    numbers: Array, present: Array, shape: Shape, holes: Array | None, patterns: Patterns
) -> Iterator[bytes]:
    """The boxes that suit these patterns."""
    if patterns.even_spacing:
        first, differences = _differences(numbers, holes)
        steps = differences if holes is None else differences[~holes]
        boxes = _deflated(differences, steps, shape, holes, turned=False)
        for box in (_box_of_planes(differences, steps, shape, holes), *boxes):
            yield write_summed_box(first, box)
    if patterns.repeats:
        for turned in (False, True)[: 1 + (short_first_axis(shape) > 1)]:
            yield from _deflated(numbers, present, shape, holes, turned)


def _deflated(
    numbers: Array, present: Array, shape: Shape, holes: Array | None, turned: bool
) -> Iterator[bytes]:
    """The numbers by DEFLATE; and their ranks, which are shorter, so that it sees more of them."""
    yield write_deflated_box(numbers, shape, holes, turned)
    is_wide = int(present.max()) - int(present.min()) > 255
    if is_wide and (palette := _short_palette(present)) is not None:
        ranks = write_deflated_box(_ranks(numbers, palette).astype(np.int64), shape, holes, turned)
        yield write_palette_box(_with_palette(palette, ranks))


def _differences(numbers: Array, holes: Array | None) -> tuple[int, Array]:
    """Each integer less the one before it, and the made-up integer before the first of them.

    That one is chosen so that the first difference is like the second.
    """
    where = slice(None) if holes is None else ~holes
    present = numbers[where]
    steps, differences = np.diff(present, prepend=0), np.zeros_like(numbers)
    steps[0] = steps[min(1, len(steps) - 1)]
    differences[where] = steps
    return int(present[0]) - int(steps[0]), differences


def _box_of_planes(numbers: Array, present: Array, shape: Shape, holes: Array | None) -> bytes:
    """A stride that all of the integers share, such as a second in nanoseconds, is divided out."""
    first = present[0]
    stride = int(np.gcd.reduce(present[scattered(len(present))[::16]] - first))
    if stride > 1 and (stride := int(np.gcd.reduce(present - first))) > 1:
        box = write_box((numbers - first) // stride, shape, holes, _about_median)
        return write_strided_box(int(first), stride, box)
    return write_box(numbers, shape, holes, _about_median)


def _short_palette(present: Array) -> Array | None:
    """The distinct numbers, if they are few enough to be worth listing."""
    palette = _distinct(present)
    return palette if 4 * len(palette) <= len(present) else None


def _with_palette(palette: Array, ranks: bytes) -> bytes:
    differences, shape = np.diff(palette, prepend=0), flat_shape(len(palette))
    entries = _box_of_planes(differences, differences, shape, None)
    return write_palette(len(palette), entries, ranks)


def _about_median(numbers: Array, shape: Shape) -> tuple[int, bytes]:
    sample = sample_of(numbers)
    median = sample[len(sample) // 2]
    return int(median), _reversible_plane(numbers - median, shape, sample[-1] - sample[0])


def _reversible_plane(numbers: Array, shape: Shape, span: float) -> bytes:
    bands = split(numbers, shape, REVERSIBLE)
    plane = encode_plane(bands, trellis=False)
    # Splitting evenly spread noise thins its tails, which the trials mistake for a gain, at a cost
    # of 3%. It shows in a result that is longer than fields of a fixed width would be.
    if len(bands.tree) > 1 and 8 * len(plane) > len(numbers) * math.log2(span + 1):
        unsplit = encode_plane(Bands(bands.joined(), shape, UNSPLIT), trellis=False)
        return min(plane, unsplit, key=len)
    return plane


def _distinct(numbers: Array) -> Array:
    """What `np.unique` gives, several times as fast."""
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
