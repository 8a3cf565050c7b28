"""Keeps a tile's total where many values share one error.

Errors cancel when values spread over many steps. But a background, such as a trace of snow over
most of a map, is rounded the same way everywhere, and its errors add up. So the values of a crowded
cell become a layer of their own, which decodes to their mean. A *cell* here is the values that
share one of the rule's `equivalence_keys`, so the mean is as safe on later trips as they are.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.encoding.bound.rule import Attempt, Rule
from skquant._arrays.variable_rate.encoding.samples import spread_over
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._kernels.types import Array

# A *bias* is a mean error, as a share of the tolerance. One this small is left alone. It is 3.4
# standard errors of a tile's sample, so chance seldom makes us decode a whole tile for nothing.
_SMALL_BIAS = 1 / 16
# The manual aims at a bias under a fifth. This leaves room for the error of measuring it.
_LARGE_BIAS = 0.19
_SPREAD_OF_ERRORS = 1 / math.sqrt(3)  # that are even over the tolerance
# A first look needs this many values that moved. A closer one takes up to this many, which give
# the bias to within 0.005.
_FEWEST_SAMPLED, _MOST_SAMPLED = 128, 1 << 14
# A tile may get this many times as large to lose a bias that is large or worse than plain
# rounding's. If the bias is both, size is no object.
_PRICE, _BYTES_OF_A_LAYER = 2, 16
# Each background takes a layer, and the tile's other values take up to two. So this can be at most
# the format's `MOST_LAYERS` less 2.
_MOST_BACKGROUNDS = 5
_LEAST_SHARE_OF_BIAS = 1 / 6  # that a cell must account for, so that those five can remove it


class Background(NamedTuple):
    where: Array
    value: Array


def without_bias(tile: Tile, rule: Rule, attempt: Callable[[list[Background]], Attempt]) -> Attempt:
    """Code the tile by ``attempt``, with as many backgrounds as are worth their bytes.

    Only values that move count, or a row that is appended to earlier results would never matter.
    """
    best = attempt([])
    errors = _errors(tile.values[tile.places], best.method.peek(tile.places), rule)
    n_moved = np.count_nonzero(errors)
    if n_moved >= _FEWEST_SAMPLED and abs(errors.sum()) <= _SMALL_BIAS * n_moved:
        return best

    moved = np.flatnonzero(tile.among_ordinary(_decoded(tile, best) != tile.values))
    moved = moved[spread_over(len(moved), _MOST_SAMPLED)]
    if not len(values := tile.values[moved]):
        return best
    errors = _errors(values, _decoded(tile, best)[moved], rule)
    least_bias = max(_SMALL_BIAS, 2 * _SPREAD_OF_ERRORS / math.sqrt(len(values)))
    best_bias, plain_bias = abs(errors.mean()), _bias_of_plain_rounding(values, rule)
    backgrounds: list[Background] = []
    while len(backgrounds) < _MOST_BACKGROUNDS and best_bias > least_bias:
        price = _price(best_bias, plain_bias)
        if not price or not (found := _crowded_cell(tile, rule, values, errors, backgrounds)):
            break
        backgrounds.append(found)
        candidate = attempt(backgrounds)
        if len(candidate.method.data) > price * len(best.method.data) + _BYTES_OF_A_LAYER:
            break
        errors = _errors(values, _decoded(tile, candidate)[moved], rule)
        if abs(errors.mean()) < best_bias:
            best, best_bias = candidate, abs(errors.mean())
    return best


def _price(bias: float, plain_bias: float) -> float:
    """How many times as large a tile may get to lose this bias; 0 if it is not worth trying."""
    if bias > _LARGE_BIAS:
        return math.inf if bias > plain_bias - _SMALL_BIAS else _PRICE
    return _PRICE if bias > plain_bias + _SMALL_BIAS else 0


def _decoded(tile: Tile, attempt: Attempt) -> Array:
    if not len(attempt.misses):
        return attempt.method.values
    decoded = attempt.method.values.copy()
    decoded[attempt.misses] = tile.values[attempt.misses]
    return decoded


def _errors(values: Array, decoded: Array, rule: Rule) -> Array:
    """How far each value moved, in tolerances. A value with no tolerance counts as unmoved."""
    errors: Array = _differences(decoded, values) / rule.tolerances(values)
    errors[~np.isfinite(errors)] = 0
    return errors


def _bias_of_plain_rounding(values: Array, rule: Rule) -> float:
    """The size of the bias from rounding to multiples of twice the tolerance, where it is fixed."""
    if np.ndim(tolerance := rule.tolerances(values)):
        return 0.0
    counts = values.astype(np.float64) / (2 * tolerance)
    return abs(2 * float(np.mean(np.rint(counts) - counts)))


def _crowded_cell(
    tile: Tile, rule: Rule, values: Array, errors: Array, taken: list[Background]
) -> Background | None:
    """The background that would remove most of these values' bias, if that is a good part."""
    shares = errors / errors.mean()
    cells = rule.equivalence_keys(values)
    has_cell = cells == cells
    cell, share = _heaviest(cells[has_cell], shares[has_cell])
    value, share_of_value = _heaviest(values, shares)
    if max(share, share_of_value) < _LEAST_SHARE_OF_BIAS * len(values):
        return None
    free = tile.among_ordinary(np.ones(len(tile.values), bool))
    for background in taken:
        free &= ~background.where
    if (
        share >= share_of_value
        and (where := free & (rule.equivalence_keys(tile.values) == cell)).any()
    ):
        mean = _mean(tile.values[where])
        if rule.equivalence_keys(mean)[0] == cell and mean[0] not in tile.clamp.markers:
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
