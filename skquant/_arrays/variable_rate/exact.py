"""Codes a tile without loss, down to the sign of a zero and the payload of a NaN."""

import numpy as np

from skquant._arrays.container.fields import varints
from skquant._arrays.variable_rate import rebuilding, steps
from skquant._arrays.variable_rate.integers import encode_integers
from skquant._arrays.variable_rate.samples import common_unit
from skquant._arrays.variable_rate.tile import Body, Tile


def encode_exactly(tile: Tile) -> bytes:
    tile = tile.hiding_zeros()
    if constant := tile.as_constant():
        part = _patched(tile, constant)
        # A few distinct values are all markers. Where they are scattered, ranks beat runs.
        if 16 * len(part) < len(tile.values) or rebuilding.inner_markers(tile.clamp):
            return part
        unmasked = tile.unmasked()
        return min(part, unmasked.pack(_as_ordinals(unmasked)), key=len)
    if tile.values.dtype.kind != "f":
        return tile.pack(integer_steps(tile, 0))
    return _patched(tile, _in_units(tile) or _as_ordinals(tile))


def integer_steps(tile: Tile, reach: int) -> Body:
    """Round integers to multiples of ``2 * reach + 1``, without leaving their type."""
    step, counts = 2 * reach + 1, tile.values.astype(np.int64)
    if reach:
        wide = counts.view(np.uint64) if tile.values.dtype == np.uint64 else counts
        counts, remainders = np.divmod(wide, wide.dtype.type(step))
        counts = (counts + (remainders > wide.dtype.type(reach))).view(np.int64)
    data = varints(rebuilding.INTEGER_STEPS, step) + encode_integers(counts, tile.shape, tile.holes)
    return Body(data, lambda: rebuilding.integer_multiples(counts, step, tile.clamp))


def _in_units(tile: Tile) -> Body | None:
    """For floats that were once integers, or decimals."""
    unit = common_unit(tile.sample, tile.values.dtype)
    if not unit or tile.peak / unit >= steps.FARTHEST_COUNT:
        return None
    return steps.rounded(tile, unit).body(tile)


def _patched(tile: Tile, body: Body) -> bytes:
    bits = f"u{tile.values.itemsize}"
    decoded = tile.finish(body.values.copy())
    return tile.pack(body, np.flatnonzero(decoded.view(bits) != tile.values.view(bits)))


def _as_ordinals(tile: Tile) -> Body:
    data = encode_integers(rebuilding.ordered(tile.values), tile.shape, tile.holes)
    return Body(varints(rebuilding.ORDINALS) + data, lambda: tile.values)
