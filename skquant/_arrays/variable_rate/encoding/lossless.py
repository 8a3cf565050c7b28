"""Codes a tile without loss, down to the sign of a zero and the payload of a NaN."""

import math

import numpy as np

from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.integers import encode_integers
from skquant._arrays.variable_rate.encoding.samples import counts_of
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format.grids import decimals
from skquant._arrays.variable_rate.format.methods import write_decimals, write_ordinals
from skquant._arrays.variable_rate.format.ordinals import to_ordinals
from skquant._kernels.types import Array

_BYTES_OF_A_PATCH, _MOST_SPENT_ON_PATCHES = 2, 0.03


def encode_losslessly(tile: Tile) -> bytes:
    tile = tile.masking_zeros()
    if constant := tile.exact_constant():
        return tile.pack(constant, _changed(tile, constant))
    packed = _encode(tile)
    patterned = tile.patterned(len(packed) - len(tile.mask))
    return min(packed, _encode(patterned), key=len) if patterned else packed


def are_many_patches(count: int, size: int) -> bool:
    """Whether they add enough to a method of ``size`` bytes that another is worth a try."""
    return _BYTES_OF_A_PATCH * count > _MOST_SPENT_ON_PATCHES * size


def _encode(tile: Tile) -> bytes:
    if tile.values.dtype.kind != "f":
        return tile.pack(steps.integer_steps(tile, tile.values.astype(np.int64), 1))
    results = []
    for choose in (_in_common_unit, _as_ordinals):
        if method := choose(tile):
            changed = _changed(tile, method)
            results.append(tile.pack(method, changed))
            if not (are_many_patches(len(changed), len(method.data)) or tile.patterns.repeats):
                break
    return min(results, key=len)


def _in_common_unit(tile: Tile) -> Method | None:
    """Floats that were once integers or decimals are stored as counts of their unit.

    A decimal that was read from text is a quotient, and one that was unpacked is a product.
    The two can differ in their last bit, so the sample says which these are.
    """
    if not tile.unit or tile.peak / tile.unit >= steps.FARTHEST_COUNT:
        return None
    digits, counts = round(-math.log10(tile.unit)), counts_of(tile.sample, tile.unit)
    n_products = np.count_nonzero((counts * tile.unit).astype(tile.values.dtype) == tile.sample)
    is_decimal = digits > 0 and tile.unit == 10.0**-digits
    if not is_decimal or n_products >= np.sum(decimals(counts, digits, tile.clamp) == tile.sample):
        return steps.rounded(tile, tile.unit).method(tile)
    counts = counts_of(tile.reals, tile.unit).astype(np.int64)
    integers = encode_integers(counts, tile.shape, tile.holes, tile.patterns)
    return Method(write_decimals(digits, integers), lambda: decimals(counts, digits, tile.clamp))


def _as_ordinals(tile: Tile) -> Method:
    integers = encode_integers(to_ordinals(tile.values), tile.shape, tile.holes, tile.patterns)
    return Method(write_ordinals(integers), lambda: tile.values)


def _changed(tile: Tile, method: Method) -> Array:
    """The positions where even a single bit would come back changed."""
    bits = f"u{tile.values.itemsize}"
    return np.flatnonzero(tile.decoded(method).view(bits) != tile.values.view(bits))
