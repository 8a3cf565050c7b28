"""Codes a tile without loss, down to the sign of a zero and the payload of a NaN."""

import numpy as np

from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.integers import encode_integers
from skquant._arrays.variable_rate.encoding.samples import common_unit
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format.grids import inner_markers
from skquant._arrays.variable_rate.format.methods import write_ordinals
from skquant._arrays.variable_rate.format.ordinals import to_ordinals


def encode_losslessly(tile: Tile) -> bytes:
    tile = tile.masking_zeros()
    if constant := tile.exact_constant():
        packed = _with_patches(tile, constant)
        # A few distinct values are all markers. Where they are scattered, ranks beat runs.
        if 16 * len(packed) < len(tile.values) or inner_markers(tile.clamp):
            return packed
        unmasked = tile.unmasked()
        return min(packed, unmasked.pack(_as_ordinals(unmasked)), key=len)
    if tile.values.dtype.kind != "f":
        return tile.pack(steps.rounded_integers(tile, 0))
    return _with_patches(tile, _in_common_unit(tile) or _as_ordinals(tile))


def _in_common_unit(tile: Tile) -> Method | None:
    """Floats that were once integers or decimals are stored as counts of their unit."""
    unit = common_unit(tile.sample, tile.values.dtype)
    if not unit or tile.peak / unit >= steps.FARTHEST_COUNT:
        return None
    return steps.rounded(tile, unit).method(tile)


def _as_ordinals(tile: Tile) -> Method:
    integers = encode_integers(to_ordinals(tile.values), tile.shape, tile.holes)
    return Method(write_ordinals(integers), lambda: tile.values)


def _with_patches(tile: Tile, method: Method) -> bytes:
    """Pack the tile with a patch wherever a single bit would come back changed."""
    bits = f"u{tile.values.itemsize}"
    differs = tile.decoded(method).view(bits) != tile.values.view(bits)
    return tile.pack(method, np.flatnonzero(differs))
