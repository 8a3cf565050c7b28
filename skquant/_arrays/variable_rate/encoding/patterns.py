"""Looks in a few places for the two patterns that the wavelet cannot use.

Stretches that repeat suit DEFLATE, and evenly spaced values suit differences. Both are slow to try
on a whole tile, so the encoder tries them only where these probes find something.
"""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.format.tiling import SHORTEST_ROW, Shape
from skquant._kernels.types import Array

# DEFLATE looks back this many bytes, and a reference to an earlier stretch takes about these bits.
_WINDOW, _BITS_OF_A_MATCH = 1 << 15, 20
_BITS_OF_A_RUN = 24  # for a new value and its repetition, at the least
# By chance, one place in 32 matches a stretch that is worth those bits. Six of 16 are no chance.
_N_PLACES, _LEAST_MATCHES = 16, 6
_STRETCH = np.arange(8)  # the values that must be evenly spaced at each place


class Patterns(NamedTuple):
    repeats: bool = False
    even_spacing: bool = False


NO_PATTERNS = Patterns()


def suits_deflate(
    values: Array, shape: Shape, places: Array, bits: float, values_recur: bool = True
) -> bool:
    """Whether DEFLATE could beat ``bits`` a value, to judge by what follows these places.

    Flat stretches are cheap for the wavelet too, so only the *edges*, where values change, count.
    """
    values = values.view(f"u{values.itemsize}")
    edges = places[values[places] != values.take(places + 1, mode="clip")]
    if len(edges) / len(places) < min(bits / _BITS_OF_A_RUN, 1 - _LEAST_MATCHES / _N_PLACES):
        return True
    length = max(math.ceil(_BITS_OF_A_MATCH / bits), 2)
    if not values_recur or len(values) < 4 * length:
        return False
    edges = edges[:: -max(len(edges) // _N_PLACES, 1)][:_N_PLACES]
    return any(_matches(values, n_rows, edges, length) for n_rows in {1, short_first_axis(shape)})


def short_first_axis(shape: Shape) -> int:
    """The length of the axis that may have been moved to the front of a tile; or 1."""
    lengths = [length for length in shape if length > 1]
    return lengths[0] if len(lengths) > 1 and lengths[0] < SHORTEST_ROW else 1


def is_evenly_spaced(reals: Array, places: Array, is_exact: bool) -> bool:
    """Whether most short stretches lie on a line or a parabola, as nearly as floats can."""
    if len(reals) < 4 * len(_STRETCH):
        return False
    starts = np.minimum(places[:: max(len(places) // 64, 1)], len(reals) - len(_STRETCH))
    stretches = reals[starts + _STRETCH[:, np.newaxis]]
    thirds = stretches[3:] - stretches[:-3] - 3 * (stretches[2:-1] - stretches[1:-2])
    roughness, rise = np.abs(thirds).max(axis=0), np.abs(stretches[-1] - stretches[0])
    # Each value may be a rounding or two off, and a third difference weighs them by 8 in all.
    noise = 0 if is_exact else 8 * np.spacing(np.abs(stretches).max(axis=0))
    n_even = np.count_nonzero((roughness <= noise) & (rise > noise))
    return bool(2 * n_even > np.count_nonzero(rise + roughness > 0) and n_even >= 4)


def _matches(values: Array, n_rows: int, places: Array, length: int) -> bool:
    """Whether enough of the places start a stretch that came before, reading column by column."""
    width, n_columns, n_matches = len(values) // n_rows, -(-length // n_rows), 0
    # These are positions within a stretch. If its last few and some others agree, all will.
    compared = [i % n_rows * width + i // n_rows for i in range(length)[:: -max(length // 12, 1)]]
    for i, place in enumerate(places.tolist()):
        start = min(place % width, width - n_columns)
        first = max(start - _WINDOW // n_rows, 0)
        is_like = values[first + compared[0] : start + compared[0]] == values[start + compared[0]]
        earlier = is_like.nonzero()[0] + first
        for offset in compared[1:]:
            if len(earlier):
                earlier = earlier[values[earlier + offset] == values[start + offset]]
        n_matches += len(earlier) > 0
        # The search is slow, so it ends as soon as the answer is all but certain.
        if n_matches == _LEAST_MATCHES or i >= 3 + 3 * n_matches:
            break
    return n_matches * _N_PLACES >= _LEAST_MATCHES * len(places)
