"""Keeps a tile's total where many values share one error.

Errors cancel when values spread over many steps. But a background, such as a trace of snow over
most of a map, is rounded the same way everywhere, and its errors add up. So the values of a crowded
cell become a layer of their own, which decodes to their mean. The rule's `cells` keep that safe.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.encoding.bound.rule import Attempt, Rule
from skquant._arrays.variable_rate.encoding.samples import scattered
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._kernels.types import Array

# A *bias* is a mean error, as a share of the tolerance. The first of these is 3.4 standard errors
# of a sample's, so an ordinary tile is seldom measured in full. The second is just under a fifth.
_SMALL_BIAS, _LARGE_BIAS = 1 / 16, 0.19
_SPREAD_OF_ERRORS = 1 / math.sqrt(3)  # that are even over the tolerance
_FEWEST_SAMPLED = 128
# A tile may get this many times as large to lose a bias that is as plain rounding's, or worse.
_LOW_PRICE, _HIGH_PRICE, _BYTES_OF_A_LAYER = 1.05, 2, 16
_MOST_BACKGROUNDS = 5
_LEAST_SHARE_OF_BIAS = 1 / 6  # that a cell must account for, so that those five can remove it


class Background(NamedTuple):
    where: Array
    value: Array


class _Errors(NamedTuple):
    """The positions of the values that moved, and how far, in tolerances.

    Those that stayed are left out, or a row that is appended to earlier results would never count.
    """

    positions: Array
    errors: Array

    @property
    def bias(self) -> float:
        return float(self.errors.mean()) if len(self.errors) else 0.0


def without_bias(tile: Tile, rule: Rule, attempt: Callable[[list[Background]], Attempt]) -> Attempt:
    """Code the tile by ``attempt``, with as many backgrounds as are worth their bytes."""
    best, places = attempt([]), tile.places
    sampled = _errors(tile, rule, places, best.method.peek(places))
    if len(sampled.errors) >= _FEWEST_SAMPLED and abs(sampled.bias) <= _SMALL_BIAS:
        return best

    latest = _all_errors(tile, rule, best)
    best_bias, plain_bias = abs(latest.bias), _bias_of_plain_rounding(tile, rule, latest.positions)
    backgrounds: list[Background] = []
    while len(backgrounds) < _MOST_BACKGROUNDS and _is_biased(latest):
        if (found := _crowded_cell(tile, rule, latest, backgrounds)) is None:
            break
        backgrounds.append(found)
        candidate = attempt(backgrounds)
        price = _price(best_bias, plain_bias)
        if len(candidate.method.data) > price * len(best.method.data) + _BYTES_OF_A_LAYER:
            break
        # The background's values still count, though most of them may no longer move.
        latest = _all_errors(tile, rule, candidate, latest.positions)
        if abs(latest.bias) < best_bias:
            best, best_bias = candidate, abs(latest.bias)
    return best


def _price(bias: float, plain_bias: float) -> float:
    """How many times as large a tile may get to lose this bias."""
    if bias > _LARGE_BIAS:
        return math.inf if bias > plain_bias - _SMALL_BIAS else _HIGH_PRICE
    return _HIGH_PRICE if bias > plain_bias + _SMALL_BIAS else _LOW_PRICE


def _is_biased(errors: _Errors) -> bool:
    chance = 2 * _SPREAD_OF_ERRORS / math.sqrt(max(len(errors.errors), 1))
    return abs(errors.bias) > max(_SMALL_BIAS, chance)


def _errors(
    tile: Tile, rule: Rule, positions: Array, decoded: Array, also: Array | bool = False
) -> _Errors:
    values = tile.values[positions]
    errors = _differences(decoded, values) / rule.tolerances(values)
    counts = ((decoded != values) | also) & np.isfinite(errors)
    return _Errors(positions[counts], errors[counts])


def _all_errors(tile: Tile, rule: Rule, attempt: Attempt, also: Array | None = None) -> _Errors:
    present = np.arange(len(tile.values)) if tile.holes is None else np.flatnonzero(~tile.holes)
    decoded, counts = attempt.method.values.copy(), np.zeros(len(tile.values), bool)
    decoded[attempt.misses] = tile.values[attempt.misses]
    if also is not None:
        counts[also] = True
    return _errors(tile, rule, present, decoded[present], counts[present])


def _bias_of_plain_rounding(tile: Tile, rule: Rule, positions: Array) -> float:
    """The size of the bias from rounding to multiples of twice the tolerance, where it is fixed."""
    values = tile.values[positions]
    if np.ndim(tolerance := rule.tolerances(values)) or not len(values):
        return 0.0
    counts = values.astype(np.float64) / (2 * tolerance)
    return abs(2 * float(np.mean(np.rint(counts) - counts)))


def _crowded_cell(
    tile: Tile, rule: Rule, errors: _Errors, taken: list[Background]
) -> Background | None:
    """The background that would remove most of the bias, if it would remove a good part."""
    chosen = scattered(len(errors.positions))
    values, shares = tile.values[errors.positions[chosen]], errors.errors[chosen] / errors.bias
    cells = rule.cells(values)
    has_cell = cells == cells
    cell, share = _heaviest(cells[has_cell], shares[has_cell])
    value, share_of_value = _heaviest(values, shares)
    if max(share, share_of_value) < _LEAST_SHARE_OF_BIAS * len(values):
        return None
    free = tile.among_ordinary(np.ones(len(tile.values), bool))
    for background in taken:
        free &= ~background.where
    if share >= share_of_value and (where := free & (rule.cells(tile.values) == cell)).any():
        mean = _mean(tile.values[where])
        if rule.cells(mean)[0] == cell and mean[0] not in tile.clamp.markers:
            return Background(where, mean[0])
    return Background(where, value) if (where := free & (tile.values == value)).any() else None


def _heaviest(keys: Array, weights: Array) -> tuple[Array, float]:
    """The key whose weights have the greatest sum, and that sum."""
    if not len(keys):
        return keys, -math.inf
    distinct, numbers = np.unique(keys, return_inverse=True)
    sums = np.bincount(numbers, weights)
    return distinct[sums.argmax()], float(sums.max())


def _mean(values: Array) -> Array:
    """In the values' type. It is summed about the first, so that equal values give themselves."""
    shift = _differences(values, values[:1]).mean()
    if values.dtype.kind == "f":
        return (values[:1].astype(np.float64) + shift).astype(values.dtype)
    return np.array([int(values[0]) + round(shift)]).astype(values.dtype)


def _differences(values: Array, others: Array) -> Array:
    """``values - others``, exactly where they are near, however large they are."""
    wide = np.float64 if values.dtype.kind == "f" else np.int64
    differences: Array = values.astype(wide) - others.astype(wide)
    return differences
