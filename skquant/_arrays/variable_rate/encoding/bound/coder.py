"""Codes a tile within a tolerance. A `Rule` keeps the promise, and this module keeps the size down.

1. Code the tile by the rule. Backgrounds and earlier results get layers of their own.
2. If the tile has patterns, code it again for those.
3. If it may be as small without loss, try that too. The smallest result is written.
"""

from functools import partial

import numpy as np

from skquant._arrays.variable_rate.encoding.bound.backgrounds import Background, without_bias
from skquant._arrays.variable_rate.encoding.bound.rule import Attempt, Rule
from skquant._arrays.variable_rate.encoding.frequencies import entropy_at
from skquant._arrays.variable_rate.encoding.lossless import are_many_patches, encode_losslessly
from skquant._arrays.variable_rate.encoding.masks import encode_mask
from skquant._arrays.variable_rate.encoding.tile import Method, Tile
from skquant._arrays.variable_rate.format.lists import NOWHERE
from skquant._arrays.variable_rate.format.methods import write_layers
from skquant._kernels.types import Array

# Values on a lattice this many tolerances apart gain little from steps of twice the tolerance, and
# lose their regularity. From 1 to 2, the sample arrays take the same bytes.
_FINEST_LATTICE = 1.4
# The wavelet can take fewer bits than the entropy of the differences, so that gets this margin. The
# sample arrays do not need it, but the tests' structured arrays, such as a few values, do.
_DOUBT_OF_DIFFERENCES = 1.3
# A result of the trellis grows when it is coded again, and a rounded one does not. So a chunk that
# may be rewritten takes the trellis only for a size below this share of rounding's. It weighs
# chunks at an array's edge, which are written once, against those that are appended to.
_WORTH_A_REWRITE = 0.88
_PRICE_OF_EXACTNESS = 1.02  # A result without loss is taken at up to this many times the size.


def encode_to_bound(tile: Tile, rule: Rule, will_be_rewritten: bool) -> bytes:
    tile = tile.masking_zeros()
    prepared = None if tile.exact_constant() else rule.prepared(tile)
    if prepared is None or not prepared.count:
        return encode_losslessly(tile)

    def encode(tile: Tile) -> tuple[bytes, Attempt]:
        attempt = without_bias(tile, rule, partial(_in_layers, tile, rule, will_be_rewritten))
        return tile.pack(*attempt), attempt

    packed, attempt = encode(prepared)
    if patterned := prepared.patterned(len(attempt.method.data)):
        packed = min(packed, encode(patterned)[0], key=len)
    if patterned or _may_be_as_small_exactly(tile, rule, attempt):
        exact = encode_losslessly(tile)
        return exact if len(exact) <= _PRICE_OF_EXACTNESS * len(packed) else packed
    return packed


def _may_be_as_small_exactly(tile: Tile, rule: Rule, attempt: Attempt) -> bool:
    """Whether there are many patches, or the values are more regular than their rounding."""
    size = len(attempt.method.data)
    if are_many_patches(len(attempt.misses), size):
        return True
    lattice = _FINEST_LATTICE * _typical_tolerance(tile, rule)
    if tile.least_gap >= lattice and (tile.has_repeats or tile.unit >= lattice):
        return True
    bits = entropy_at(tile.reals, tile.holes, tile.places, of_differences=True)
    return bits * tile.count / 8 < _DOUBT_OF_DIFFERENCES * size


def _typical_tolerance(tile: Tile, rule: Rule) -> float:
    tolerances = rule.tolerances(tile.values[tile.places])
    if not isinstance(tolerances, np.ndarray):
        return tolerances
    # A relative tolerance spoils the smoothness of integers wherever they pass through 0.
    return float(np.sort(tolerances)[len(tolerances) // 2 if tile.values.dtype.kind == "f" else 0])


def _in_layers(
    tile: Tile, rule: Rule, will_be_rewritten: bool, backgrounds: list[Background]
) -> Attempt:
    """Code the tile with a layer for each background, and one or two for the other values."""
    layers = [(where, Attempt(tile.constant(value), NOWHERE)) for where, value in backgrounds]
    rest = tile
    for where, _ in backgrounds:
        rest = rest.without(where)
    max_trellis_ratio = _WORTH_A_REWRITE if will_be_rewritten else 1
    if rest.count and (earlier := rule.earlier_results(rest)) is not None:
        layers.append((rest.among_ordinary(earlier), _code(rest.without(~earlier), rule, 0)))
        # A chunk that has been rewritten once is being appended to, and will be again until full.
        rest, max_trellis_ratio = rest.without(earlier), 0 if will_be_rewritten else 1
    ground = _code(rest, rule, max_trellis_ratio) if rest.count else layers.pop()[1]
    return _stacked(tile, ground, layers) if layers else ground


def _code(tile: Tile, rule: Rule, max_trellis_ratio: float) -> Attempt:
    constant = tile.exact_constant()
    return Attempt(constant, NOWHERE) if constant else rule.code(tile, max_trellis_ratio)


def _stacked(tile: Tile, ground: Attempt, layers: list[tuple[Array, Attempt]]) -> Attempt:
    """The method in which each layer gives the values where it lies, and ``ground`` the others."""
    numbers = np.zeros(len(tile.values), np.uint8)
    for number, (where, _) in enumerate(layers, 1):
        numbers[where] = number
    attempts = [ground, *(attempt for _, attempt in layers)]
    mask = encode_mask(numbers, tile.shape, tile.holes)
    data = write_layers(mask, [attempt.method.data for attempt in attempts])

    def decode() -> Array:
        return np.choose(numbers, [attempt.method.values for attempt in attempts])

    return Attempt.of(Method(data, decode), *(attempt.misses for attempt in attempts))
