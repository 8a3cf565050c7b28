"""Chooses how to store integers without loss."""

import math

import numpy as np

from skquant._arrays.variable_rate.encoding.bands import REVERSIBLE, encode_plane, split
from skquant._arrays.variable_rate.encoding.samples import has_gaps, sample_of
from skquant._arrays.variable_rate.format.boxes import (
    PLANE_BITS,
    with_holes,
    write_box,
    write_narrow_box,
)
from skquant._arrays.variable_rate.format.integers import write_palette, write_plain
from skquant._arrays.variable_rate.format.planes import UNSPLIT, Bands
from skquant._arrays.variable_rate.format.tiling import Shape, flat_shape
from skquant._kernels.types import Array


def encode_integers(numbers: Array, shape: Shape, holes: Array | None) -> bytes:
    """``numbers`` are flat int64, and may hold anything in their holes."""
    present = numbers if holes is None else numbers[~holes]
    if has_gaps(sample_of(present)) and 4 * len(palette := _distinct(present)) <= len(present):
        differences = np.diff(palette, prepend=0)
        entries = write_box(differences, flat_shape(len(palette)), None, _about_median)
        ranks = _about_median(with_holes(_ranks(numbers, palette), holes), shape)
        return write_palette(len(palette), entries, write_narrow_box(*ranks))
    return write_plain(write_box(numbers, shape, holes, _about_median))


def encode_narrow_integers(centre: int, offsets: Array, shape: Shape, span: float) -> bytes:
    """The quick way for float32 ``offsets`` that fit one plane, have NaN in their holes, and are
    already centred. They are overwritten. ``span`` is from the least to the greatest.
    """
    return write_plain(write_narrow_box(centre, _reversible_plane(offsets, shape, span)))


def _about_median(numbers: Array, shape: Shape) -> tuple[int, bytes]:
    sample = sample_of(numbers)
    median = sample[len(sample) // 2]
    return int(median), _reversible_plane(numbers - median, shape, sample[-1] - sample[0])


def _reversible_plane(numbers: Array, shape: Shape, span: float) -> bytes:
    bands = split(numbers, shape, REVERSIBLE)
    plane = encode_plane(bands, trellis=False)
    # Splitting evenly spread noise thins its tails, which the trials mistake for a gain.
    # It shows in a result that is longer than fields of a fixed width would be.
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
