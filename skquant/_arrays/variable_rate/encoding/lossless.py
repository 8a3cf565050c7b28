"""Codes a tile without loss, down to the sign of a zero and the payload of a NaN."""

import math

import numpy as np

from skquant._arrays.variable_rate.encoding import steps
from skquant._arrays.variable_rate.encoding.integers import encode_integers
from skquant._arrays.variable_rate.encoding.samples import counts_of
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format.grids import fractions
from skquant._arrays.variable_rate.format.methods import write_fractions, write_ordinals
from skquant._arrays.variable_rate.format.ordinals import to_ordinals
from skquant._kernels.types import Array

_BYTES_OF_A_PATCH, _MOST_SPENT_ON_PATCHES = 2, 0.03


def encode_losslessly(tile: Tile) -> bytes:
    tile = tile.masking_zeros()
    if constant := tile.exact_constant():
        return tile.pack(constant, _changed(tile, constant))
    packed = _encode(tile)
    patterned = tile.patterned(max(len(packed) - len(tile.mask), 1))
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
            if not are_many_patches(len(changed), len(method.data)):
                break
    return min(results, key=len)


def _in_common_unit(tile: Tile) -> Method | None:
    """Floats that were once integers or decimals are stored as counts of their unit."""
    if not tile.unit or tile.peak / tile.unit >= steps.FARTHEST_COUNT:
        return None
    factor, digits = _as_fraction(tile)
    # Rounded steps decode faster, but are clamped, and under a bound the clamp may be too narrow.
    low, high = tile.clamp.low.item(), tile.clamp.high.item()
    if not digits and low <= tile.range[0] and tile.range[1] <= high:
        return steps.rounded(tile, tile.unit).method(tile)
    counts = counts_of(tile.reals, tile.unit).astype(np.int64)
    integers = encode_integers(counts, tile.shape, tile.holes, tile.patterns)
    data = write_fractions(factor, digits, integers)
    return Method(data, lambda: fractions(counts, factor, digits, tile.clamp))


def _as_fraction(tile: Tile) -> tuple[float, int]:
    """The factor and the digits that give the most of the sample to its last bit.

    A decimal that was read from text is a quotient, and one that was unpacked is a product.
    """
    counts, digits = counts_of(tile.sample, tile.unit), round(-math.log10(tile.unit))
    if digits <= 0 or tile.unit != 10.0**-digits:
        return tile.unit, 0
    n_products = np.sum(fractions(counts, tile.unit, 0, tile.clamp) == tile.sample)
    n_quotients = np.sum(fractions(counts, 1.0, digits, tile.clamp) == tile.sample)
    return (1.0, digits) if n_quotients > n_products else (tile.unit, 0)


def _as_ordinals(tile: Tile) -> Method:
    integers = encode_integers(to_ordinals(tile.values), tile.shape, tile.holes, tile.patterns)
    return Method(write_ordinals(integers), lambda: tile.values)


def _changed(tile: Tile, method: Method) -> Array:
    """The positions where even a single bit would come back changed."""
    bits = f"u{tile.values.itemsize}"
    return np.flatnonzero(tile.decoded(method).view(bits) != tile.values.view(bits))
