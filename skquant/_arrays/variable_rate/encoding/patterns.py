"""Looks in a few places for the two patterns that the wavelet cannot use.

Stretches that repeat suit DEFLATE, and evenly spaced values suit differences. Both are slow to try
on a whole tile, so the encoder tries them only where these probes find something.
"""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.format.tiling import SHORTEST_ROW, Shape
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import STRETCH_LENGTH

_WINDOW = 1 << 15  # DEFLATE looks back this many bytes.
# A reference to an earlier stretch takes about 20 bits, and a new value with its run at least 24.
# A stretch must be worth clearly more than its reference, or terrain in whole metres passes too.
_BITS_OF_A_MATCH, _BITS_OF_A_RUN = 28, 24
_N_PLACES, _LEAST_MATCHES = 16, 6
# So many positions stand for a longer stretch. Even random bits do not match in all by chance.
_FEWEST_COMPARED = 28
_EPSILONS = {4: 2.0**-23, 8: 2.0**-52}  # by the size of the float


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
    if len(reals) < 4 * STRETCH_LENGTH:
        return False
    starts = np.minimum(places[:: max(len(places) // 64, 1)], len(reals) - STRETCH_LENGTH)
    epsilon, counts = 0 if is_exact else _EPSILONS[reals.itemsize], np.empty(2, np.int64)
    kernels.count_even_stretches(reals, starts, epsilon, counts)
    n_even, n_not_flat = counts.tolist()
    return bool(2 * n_even > n_not_flat and n_even >= 4)


def _matches(values: Array, n_rows: int, places: Array, length: int) -> bool:
    """Whether enough of the places start a stretch that came before, reading column by column."""
    width, n_columns, n_matches = len(values) // n_rows, -(-length // n_rows), 0
    compared = [*range(length)[:: -max(length // _FEWEST_COMPARED, 1)], 0]
    offsets = np.array([i % n_rows * width + i // n_rows for i in compared])
    for i, place in enumerate(places.tolist()):
        start = min(place % width, width - n_columns)
        first = max(start - _WINDOW // n_rows, 0)
        n_matches += kernels.has_earlier_match(values, offsets, first, start)
        # The search is slow, so it ends as soon as the answer is all but certain.
        if n_matches == _LEAST_MATCHES or i >= 3 + 3 * n_matches:
            break
    return n_matches * _N_PLACES >= _LEAST_MATCHES * len(places)
