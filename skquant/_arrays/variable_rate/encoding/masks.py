"""Finds a tile's holes, and chooses how to store their mask."""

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


def find_kinds(values: Array, markers: Array, has_non_finite: bool) -> Array | None:
    """Each value's kind, or None if all are ordinary."""
    found = [(masks.FIRST_MARKER + i, values == marker) for i, marker in enumerate(markers)]
    if has_non_finite:
        found.append((masks.NAN, values != values))
        if np.isinf(values).any():
            found += [(masks.INFINITY, values == np.inf), (masks.MINUS_INFINITY, values == -np.inf)]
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
    layouts = masks.run_layouts(kinds, shape)
    n_edges = {layout: np.count_nonzero(flat[1:] != flat[:-1]) for layout, flat in layouts.items()}
    best = min(n_edges, key=n_edges.__getitem__)
    runs = masks.write_runs(best, layouts[best])
    if n_edges[best] <= max(len(kinds) * _MOST_EDGES, _FEWEST_EDGES):
        return runs
    numbers = kinds.astype(np.int64)
    others = [masks.write_kinds_as_integers(encode_integers(numbers, shape, skipped))]
    bits = 8 * min(len(runs), len(others[0])) / len(kinds)
    if suits_deflate(kinds, shape, scattered(len(kinds)), bits):
        integers = encode_integers(numbers, shape, skipped, Patterns(repeats=True))
        others.append(masks.write_kinds_as_integers(integers))
    if kinds.max() <= 1:
        others.append(masks.write_bits(kinds, skipped))
    return min(runs, *others, key=len)
