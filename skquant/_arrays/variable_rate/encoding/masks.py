"""Finds a tile's holes, and chooses how to store their mask."""

import math
from typing import Any

import numpy as np

from skquant._arrays.variable_rate.encoding.integers import encode_integers
from skquant._arrays.variable_rate.encoding.patterns import Patterns, suits_deflate
from skquant._arrays.variable_rate.encoding.samples import scattered
from skquant._arrays.variable_rate.format import masks
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.types import Array

# Runs are quick, and near the entropy while they are long. Beyond this many edges for each value,
# other layouts are tried too, unless there are too few edges to pay for a plane's tables. With
# runs alone, the sample arrays take up to 12% more.
_MOST_EDGES, _FEWEST_EDGES = 1 / 16, 24

# Fair coins have an edge at half of the positions. Within 5% of that, the entropy is over 0.99.
_EDGES_OF_NOISE = 0.45


def find_kinds(values: Array, markers: Array, has_nan: bool, low: Any, high: Any) -> Array | None:
    """Each value's kind, or None if all are ordinary. The range is of all values but NaN."""
    found = [(masks.NAN, values != values)] if has_nan else []
    special = [(masks.INFINITY, math.inf), (masks.MINUS_INFINITY, -math.inf)]
    for kind, value in [*special, *enumerate(markers.tolist(), masks.FIRST_MARKER)]:
        if low <= value <= high:
            found.append((kind, values == value))
    kinds = None
    for kind, where in found:
        if where.any():
            kinds = with_kind(kinds, kind, where)
    return kinds


def with_kind(kinds: Array | None, kind: int, where: Array) -> Array:
    """The kinds with more holes. ``where`` must mark only ordinary values."""
    added = where.view(np.uint8) * np.uint8(kind)
    return added if kinds is None else kinds | added


def encode_mask(kinds: Array | None, shape: Shape, skipped: Array | None = None) -> bytes:
    """Write the layout that has the fewest runs; or, if they are many, whatever is shortest.

    The kinds at the ``skipped`` positions must be 0.
    """
    if kinds is None:
        return masks.NO_MASK
    n_runs = masks.count_runs(kinds, shape)
    best = min(n_runs, key=n_runs.__getitem__)
    n_edges = n_runs[best] - 1
    if n_edges <= max(len(kinds) * _MOST_EDGES, _FEWEST_EDGES):
        return masks.write_runs(best, kinds, shape)
    is_binary = kinds.max() <= 1
    if is_binary and _are_coin_tosses(kinds, shape, n_edges):
        return masks.write_bits(kinds, skipped)
    runs = masks.write_runs(best, kinds, shape)
    numbers = kinds.astype(np.int64)
    others = [masks.write_kinds_as_integers(encode_integers(numbers, shape, skipped))]
    bits = 8 * min(len(runs), len(others[0])) / len(kinds)
    if suits_deflate(kinds, shape, scattered(len(kinds)), bits):
        integers = encode_integers(numbers, shape, skipped, Patterns(repeats=True))
        others.append(masks.write_kinds_as_integers(integers))
    if is_binary:
        others.append(masks.write_bits(kinds, skipped))
    return min(runs, *others, key=len)


def _are_coin_tosses(kinds: Array, shape: Shape, n_edges: int) -> bool:
    """Whether no layout could beat one bit each, as for the signs of noise."""
    if n_edges < _EDGES_OF_NOISE * len(kinds):
        return False
    alternates = n_edges > (1 - _EDGES_OF_NOISE) * len(kinds)
    return not (alternates or suits_deflate(kinds, shape, scattered(len(kinds)), bits=1))
