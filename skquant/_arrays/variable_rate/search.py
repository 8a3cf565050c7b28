"""Finds the steps at which the tiles together just meet a budget of bytes or of squared error.

A model of each tile proposes steps, and is rescaled by what coding really gives. Tiles are coded
in rounds, so later ones make up for earlier ones and few are coded twice. Only measured totals
decide. The rounds do not depend on the number of threads, so neither do the bytes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.measured import Outcome, Outlook
from skquant._kernels.types import Array

Encode = Callable[[Sequence[int], Sequence[float]], Iterator[Outcome]]

_LEEWAY = 1.12  # tiles whose steps differ by this factor lose under 0.03 dB for it
_WORST_GUESS = 1.2  # beyond this factor, the first round is done again
_LARGEST_FACTOR = 2
_MOST_REPAIRS, _MOST_HALVINGS = 6, 14
_FINEST, _COARSEST = 2.0**-70, 2.0**12  # in the array's unit


class Budget(NamedTuple):
    """A total from ``most - slack`` to ``most`` is a hit."""

    counts_bytes: bool  # or else squared error
    most: float
    slack: float

    def spent(self, outcome: Outcome) -> float:
        return len(outcome.part) if self.counts_bytes else outcome.squared_error

    def expected(self, magnitudes: Array, step: float) -> Array:
        """For one value among neighbours of each magnitude. Rough, but of the right shape."""
        power = np.square(magnitudes / step)
        if self.counts_bytes:
            return np.log2(1 + 10 * power * power / (power + 0.15)) / 16
        return step * step * 0.24 * power / (power + 0.07)


class Model:
    """What tiles are expected to spend at a step."""

    def __init__(self, outlooks: Sequence[Outlook], budget: Budget) -> None:
        self._budget = budget
        sizes = [len(outlook.magnitudes) for outlook in outlooks]
        self._owners = np.repeat(np.arange(len(outlooks)), sizes)
        self._magnitudes = np.concatenate([outlook.magnitudes for outlook in outlooks])
        self._n_values = np.concatenate([outlook.n_values for outlook in outlooks])
        self._fixed = np.array([outlook.least_bytes * budget.counts_bytes for outlook in outlooks])
        self._factors, self._offsets = np.ones(len(outlooks)), np.zeros(len(outlooks))
        self._measured = np.zeros((2, len(outlooks)))  # spent, and expected at that step

    def spending(self, step: float) -> Array:
        return self._fixed + self._offsets + self._factors * self._unscaled(step)

    def step_for(self, total: float, tiles: Array | slice = slice(None)) -> float:
        low, high = _FINEST, _COARSEST
        while high > 1.0003 * low:
            middle = math.sqrt(low * high)
            is_over = self.spending(middle)[tiles].sum() > total
            low, high = (middle, high) if is_over == self._budget.counts_bytes else (low, middle)
        return high if self._budget.counts_bytes else low

    def learn(self, tiles: Array, step: float, spent: Array) -> None:
        self._measured[:, tiles] = spent - self._fixed[tiles], self._unscaled(step)[tiles]
        known = self._measured.min(axis=0) > 0
        if known.any():
            actual, expected = self._measured[:, known]
            self._factors[:] = actual.sum() / expected.sum()
            self._factors[known] = actual / expected
            # A model that is far off says little of the slope, so the rest is taken as fixed.
            self._factors = self._factors.clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
            self._offsets[known] = actual - self._factors[known] * expected

    def _unscaled(self, step: float) -> Array:
        spent = self._n_values * self._budget.expected(self._magnitudes, step)
        return np.bincount(self._owners, spent, len(self._fixed))


class Search:
    def __init__(self, outlooks: Sequence[Outlook], budget: Budget, encode: Encode) -> None:
        self._budget, self._encode, self._model = budget, encode, Model(outlooks, budget)
        self._aim, self._all = budget.most - budget.slack / 2, np.arange(len(outlooks))
        self._spent = np.zeros(len(outlooks))
        self._outcomes = [Outcome(math.nan, b"", 0.0)] * len(outlooks)
        self._closest = -math.inf  # of the totals that fit
        # Of all that fit, the steps with the least of the other cost. These first ones always fit.
        self._best = math.inf, [math.inf if budget.counts_bytes else 0.0] * len(outlooks)

    def run(self) -> list[Outcome]:
        self._code_every_tile()
        for _ in range(_MOST_REPAIRS):
            if self._is_within(self._budget.slack):
                break
            self._repair()
        if not self._is_within(4 * self._budget.slack):
            self._bisect()
        best_steps = self._best[1]
        stale = [i for i, outcome in enumerate(self._outcomes) if outcome.step != best_steps[i]]
        self._recode(stale, [best_steps[i] for i in stale])
        return self._outcomes

    def _code_every_tile(self) -> None:
        # In a scattered order, so that the first round is a fair sample of the rest.
        order = np.argsort(self._all * 0.6180339887498949 % 1)
        first, order = np.split(order, [2 * max(len(order) // 32, 1)])
        guess = self._model.step_for(self._aim)
        self._try(first, guess)
        if not 1 / _WORST_GUESS < guess / self._model.step_for(self._aim) < _WORST_GUESS:
            order, self._spent[first] = np.append(order, first), 0
        for tiles in np.split(order, [max(len(order) - 2 * max(len(order) // 8, 1), 0)]):
            if len(tiles):
                step = self._model.step_for(self._aim - self._spent.sum(), order)
                even, order = self._model.step_for(self._aim), order[len(tiles) :]
                self._try(tiles, min(max(step, even / _LEEWAY), even * _LEEWAY))
        self._remember()

    def _repair(self) -> None:
        """Code again the fewest tiles that can make up the miss, without straying far."""
        miss = self._spent.sum() - self._aim
        leeway = _LEEWAY if (miss > 0) == self._budget.counts_bytes else 1 / _LEEWAY
        farthest = self._model.step_for(self._aim) * leeway
        reach = np.sign(miss) * (self._spent - self._model.spending(farthest))
        order = np.argsort(-reach, kind="stable")
        enough = np.flatnonzero(reach[order].cumsum() >= abs(miss))
        tiles = order[: enough[0] + 1] if len(enough) else order
        self._try(tiles, self._model.step_for(self._spent[tiles].sum() - miss, tiles))
        self._remember()

    def _bisect(self) -> None:
        """For data that the model does not describe, such as values near their own spacing."""
        step, factor, was_over = self._model.step_for(self._aim), 1.25, None
        is_bracketed = False
        for _ in range(_MOST_HALVINGS):
            self._try(self._all, step)
            self._remember()
            if self._is_within(4 * self._budget.slack):
                return
            is_over = bool(self._spent.sum() > self._budget.most)
            is_bracketed |= was_over not in (None, is_over)
            factor, was_over = math.sqrt(factor) if is_bracketed else min(factor**2, 64), is_over
            step = step * factor if is_over == self._budget.counts_bytes else step / factor
            if not _FINEST < step < _COARSEST:
                return

    def _try(self, tiles: Array, step: float) -> None:
        self._recode(tiles.tolist(), [step] * len(tiles))
        self._model.learn(tiles, step, self._spent[tiles])

    def _recode(self, tiles: list[int], steps: list[float]) -> None:
        for tile, outcome in zip(tiles, self._encode(tiles, steps), strict=True):
            self._outcomes[tile], self._spent[tile] = outcome, self._budget.spent(outcome)

    def _remember(self) -> None:
        if (total := float(self._spent.sum())) > self._budget.most:
            return
        other_budget = self._budget._replace(counts_bytes=not self._budget.counts_bytes)
        other_cost = sum(map(other_budget.spent, self._outcomes))
        self._closest = max(self._closest, total)
        if other_cost <= self._best[0] or total >= self._budget.most - self._budget.slack:
            self._best = other_cost, [outcome.step for outcome in self._outcomes]

    def _is_within(self, slack: float) -> bool:
        return self._closest >= self._budget.most - slack or self._best[0] == 0
