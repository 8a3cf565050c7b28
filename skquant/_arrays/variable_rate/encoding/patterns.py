"""Looks in a few places for the two patterns that the wavelet cannot use.

Stretches that repeat suit DEFLATE, and evenly spaced values suit differences. Both are slow to try
on a whole tile, so the encoder tries them only where these probes find something.
"""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.encoding.samples import scattered
from skquant._arrays.variable_rate.format.tiling import SHORTEST_ROW, Shape
from skquant._kernels.types import Array

# DEFLATE looks back this many bytes, and a reference to an earlier stretch takes about these bits.
_WINDOW, _BITS_OF_A_MATCH = 1 << 15, 20
# By chance, one place in 32 matches a stretch that is worth those bits. Six of 16 are no chance.
_N_PLACES, _LEAST_MATCHES = 16, 6
_STRETCH = np.arange(8)  # the values that must be evenly spaced at each place


class Patterns(NamedTuple):
    repeats: bool = False
    even_spacing: bool = False


NO_PATTERNS = Patterns()


def has_runs(values: Array, places: Array) -> bool:
    """Whether the values at these places often equal the next one."""
    same = values[places] == values.take(places + 1, mode="clip")
    return int(np.count_nonzero(same)) * _N_PLACES > _LEAST_MATCHES * len(places)


def stretches_repeat(values: Array, shape: Shape, places: Array, size: float) -> bool:
    """Whether DEFLATE could beat ``size`` bytes, to judge by what follows some of these places."""
    length = max(math.ceil(_BITS_OF_A_MATCH * len(values) / (8 * size)), 2)
    if len(values) < 4 * length:
        return False
    places = places[len(places) // (2 * _N_PLACES) :: max(len(places) // _N_PLACES, 1)][:_N_PLACES]
    n_rows = short_first_axis(shape)
    return _matches(values.reshape(1, -1), places, length) or (
        n_rows > 1 and _matches(values.reshape(n_rows, -1), places, length)
    )


def short_first_axis(shape: Shape) -> int:
    """The length of the axis that may have been moved to the front of a tile; or 1."""
    lengths = [length for length in shape if length > 1]
    return lengths[0] if len(lengths) > 1 and lengths[0] < SHORTEST_ROW else 1


def is_evenly_spaced(reals: Array, is_exact: bool) -> bool:
    """Whether most short stretches lie on a line or a parabola, as nearly as floats can."""
    if len(reals) < 4 * len(_STRETCH):
        return False
    starts = scattered(len(reals) - len(_STRETCH))
    stretches = reals[starts[:: max(len(starts) // 64, 1)] + _STRETCH[:, np.newaxis]]
    thirds = stretches[3:] - stretches[:-3] - 3 * (stretches[2:-1] - stretches[1:-2])
    roughness, rise = np.abs(thirds).max(axis=0), np.abs(stretches[-1] - stretches[0])
    # Each value may be a rounding or two off, and a third difference weighs them by 8 in all.
    noise = 0 if is_exact else 8 * np.spacing(np.abs(stretches).max(axis=0))
    n_even = np.count_nonzero((roughness <= noise) & (rise > noise))
    return bool(2 * n_even > np.count_nonzero(rise + roughness > 0) and n_even >= 4)


def _matches(rows: Array, places: Array, length: int) -> bool:
    """Whether enough of the places start a stretch that came before, reading column by column."""
    n_columns, window, n_matches = -(-length // len(rows)), _WINDOW // len(rows), 0
    for i, place in enumerate(places[::-1].tolist()):
        column = min(place % rows.shape[1], rows.shape[1] - n_columns)
        earlier = rows[:, max(column - window, 0) : column + n_columns - 1]
        n_matches += rows[:, column : column + n_columns].T.tobytes() in earlier.T.tobytes()
        # The search is slow, so it ends as soon as the answer is all but certain.
        if n_matches == _LEAST_MATCHES or i >= 3 + 3 * n_matches:
            break
    return n_matches * _N_PLACES >= _LEAST_MATCHES * len(places)
