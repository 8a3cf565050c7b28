"""The sharing of a budget of bits among features, for the least total error."""

from collections.abc import Callable

import numpy as np

from skquant._kernels.types import Array

MOST_BITS = 16
_SAME_GAIN = 1 + 1e-12  # up to rounding


def allocate_bits(errors: Array, budget: int) -> Array:
    """Each feature's bits, where ``errors[feature, bits]`` is what that many would leave.

    The bits add up to at most ``budget``, and a feature gets none beyond its first error of zero.
    """
    is_useful = np.logical_and.accumulate(errors[:, :-1] > 0, axis=1)
    gains = np.where(is_useful, -np.diff(errors, axis=1), 0)
    is_convex = np.all((gains[:, 1:] <= gains[:, :-1] * _SAME_GAIN) & (gains[:, 1:] >= 0), axis=1)

    # Where each bit gains less than the one before, it is best to hand them out in order of gain.
    # A tie goes to the narrower feature, and then to the first.
    convex, by_width = np.flatnonzero(is_convex), gains[is_convex].T.ravel()
    queue = np.argsort(-by_width, kind="stable")[: np.count_nonzero(by_width)]
    forgone = np.append(np.cumsum(by_width[queue][::-1])[::-1], 0)  # after so many of the queue

    # The other features need dynamic programming, for each part of the budget that they may get.
    others, budget = np.flatnonzero(~is_convex), min(budget, int(is_useful.sum()))
    least, choices = _least_errors(errors[others], is_useful[others].sum(axis=1), budget)
    totals = least + forgone[np.minimum(budget - np.arange(len(least)), len(queue))]
    # Of equal totals the last is taken, as a gain may be too small to show in a sum.
    part = len(totals) - 1 - int(np.argmin(totals[::-1]))

    bits = np.zeros(len(errors), np.intp)
    np.add.at(bits, np.tile(convex, gains.shape[1])[queue[: budget - part]], 1)
    for feature, choice in zip(others[::-1], choices[::-1], strict=True):
        bits[feature] = choice[part]
        part -= int(choice[part])
    return bits


def allocate_lazily(
    first_errors: Array, errors_at: Callable[[Array, Array], Array], budget: int, most_bits: int
) -> tuple[Array, Array]:
    """The result of `allocate_bits` and each feature's error, from as few codebooks as can be.

    ``first_errors`` are those with no bits, and ``errors_at(features, bits)`` gives any others.
    Wide codebooks are slow to make, so an error counts as zero until it is asked for. An allocation
    that uses none of those hopeful figures is the best, as the true ones can only be worse.
    """
    features = np.arange(len(first_errors))
    errors, known = np.zeros((len(features), most_bits + 1)), np.zeros(len(features), np.intp)
    errors[:, 0] = first_errors
    while np.any((bits := allocate_bits(errors, budget)) > known):
        # Every feature at its last known width is asked, as it would otherwise take many rounds.
        # But a width that no feature has yet wanted may be costly, or not exist.
        may_grow = (known < max(bits.max(), known.max())) & (errors[features, known] > 0)
        asking = features[may_grow & (bits >= known)]
        known[asking] += 1
        errors[asking, known[asking]] = errors_at(asking, known[asking])
    return bits, errors[features, bits]


def _least_errors(errors: Array, most_useful: Array, budget: int) -> tuple[Array, Array]:
    """The least error of these features for each total of bits, and the choices that reach it.

    ``choices[i, total]`` is the bits of feature i, if it and those before it share that total.
    """
    budget = min(budget, int(most_useful.sum()))
    least = np.append(0, np.full(budget, np.inf))
    choices = np.zeros((len(errors), budget + 1), np.uint8)
    for row, most, choice in zip(errors, most_useful, choices, strict=True):
        before, least = least, least + row[0]
        for bits in range(1, min(most, budget) + 1):
            candidate = before[:-bits] + row[bits]
            np.putmask(choice[bits:], candidate < least[bits:], bits)
            np.minimum(least[bits:], candidate, out=least[bits:])
    return least, choices
