"""Finds a tile's holes, and chooses how to store their mask."""

import numpy as np

from skquant._arrays.variable_rate.format import masks
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.types import Array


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


def encode_mask(kinds: Array | None, shape: Shape) -> bytes:
    """Write the layout that has the fewest runs."""
    if kinds is None:
        return masks.NO_MASK
    layouts = masks.layouts_of(kinds, shape)
    n_edges = {layout: np.count_nonzero(flat[1:] != flat[:-1]) for layout, flat in layouts.items()}
    best = min(n_edges, key=n_edges.__getitem__)
    return masks.write_mask(best, layouts[best])
