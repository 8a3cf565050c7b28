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
from skquant._arrays.variable_rate.spending_model import COARSEST, FINEST, Budget, Model
from skquant._kernels.types import Array

Encode = Callable[[Sequence[int], Sequence[float]], Iterator[Outcome]]

_LEEWAY = 1.12  # tiles whose steps differ by this factor lose under 0.03 dB for it
_WORST_GUESS = 1.2  # beyond this factor, the first round is done again
_LONGEST_JUMP = 8
_MOST_REPAIRS, _MOST_HALVINGS, _MOST_NUDGES = 5, 10, 8
_NEAR_ENOUGH = 4  # times the slack


class Trial(NamedTuple):
    step: float
    spent: float
    other_cost: float  # squared error under a budget of bytes, and the reverse


class Search:
    def __init__(self, outlooks: Sequence[Outlook], budget: Budget, encode: Encode) -> None:
        self._budget, self._encode, self._model = budget, encode, Model(outlooks, budget)
        self._aim, self._all = budget.most - budget.slack / 2, np.arange(len(outlooks))
        self._spent = np.zeros(len(outlooks))
        self._outcomes = [Outcome(math.nan, b"", 0.0)] * len(outlooks)
        self._trials: list[list[Trial]] = [[] for _ in outlooks]
        self._best: list[Trial] | None = None  # of the sets that fit

    def run(self) -> list[Outcome]:
        self._code_every_tile()
        for _ in range(_MOST_REPAIRS):
            if self._is_within(self._budget.slack):
                break
            self._repair()
        for step in self._fallback_steps():
            self._try(self._all, step)
            self._remember()
        # A constant always fits a budget of bytes, and the values themselves one of error.
        safe = [math.inf if self._budget.counts_bytes else 0.0] * len(self._all)
        steps = safe if self._best is None else [trial.step for trial in self._best]
        stale = [i for i, outcome in enumerate(self._outcomes) if outcome.step != steps[i]]
        self._recode(stale, [steps[i] for i in stale])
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
        step, last = (
            self._model.step_for(self._spent[tiles].sum() - miss, tiles),
            self._typical_step(),
        )
        self._try(tiles, min(max(step, last / _LONGEST_JUMP), last * _LONGEST_JUMP))
        self._remember()

    def _fallback_steps(self) -> Iterator[float]:
        """For data that the model does not describe, such as a few spikes: bisect, then nudge."""
        step, factor, was_over, is_bracketed = self._typical_step(), 1.25, None, False
        for count in range(_MOST_HALVINGS + _MOST_NUDGES):
            if self._is_within(_NEAR_ENOUGH * self._budget.slack) or not FINEST < step < COARSEST:
                return
            if count >= _MOST_HALVINGS and is_bracketed:
                yield step * _LEEWAY ** (2 * (count * 0.6180339887498949 % 1) - 1)
                continue
            yield step
            is_over = bool(self._spent.sum() > self._budget.most)
            is_bracketed |= was_over not in (None, is_over)
            factor, was_over = math.sqrt(factor) if is_bracketed else min(factor**2, 64), is_over
            step = step * factor if is_over == self._budget.counts_bytes else step / factor

    def _typical_step(self) -> float:
        return float(np.median([outcome.step for outcome in self._outcomes]))

    def _try(self, tiles: Array, step: float) -> None:
        self._recode(tiles.tolist(), [step] * len(tiles))
        self._model.learn(tiles, step, self._spent[tiles])

    def _recode(self, tiles: list[int], steps: list[float]) -> None:
        other = self._budget._replace(counts_bytes=not self._budget.counts_bytes)
        for tile, outcome in zip(tiles, self._encode(tiles, steps), strict=True):
            self._outcomes[tile], self._spent[tile] = outcome, self._budget.spent(outcome)
            self._trials[tile].append(
                Trial(outcome.step, float(self._spent[tile]), other.spent(outcome))
            )

    def _remember(self) -> None:
        """Keep the latest trials if they are the best that fit, and fill what room is left."""
        latest = [trials[-1] for trials in self._trials]
        if self._room(latest) >= 0 and (
            self._best is None or self._rank(latest) <= self._rank(self._best)
        ):
            self._best = latest
        if self._best is None or self._is_within(_NEAR_ENOUGH * self._budget.slack):
            return
        room = self._room(self._best)
        for tile, own in enumerate(self._best):
            # A few bytes more are no harm, but more error is.
            most = own.other_cost if self._budget.counts_bytes else own.other_cost * 1.05 + 20
            fitting = [
                t for t in self._trials[tile] if t.spent - own.spent < room and t.other_cost <= most
            ]
            self._best[tile] = max([own, *fitting], key=lambda trial: trial.spent)
            room -= self._best[tile].spent - own.spent

    def _rank(self, trials: list[Trial]) -> float:
        """The other cost. Coming near the budget is worth a little of it."""
        room, slack = self._room(trials), self._budget.slack
        remoteness = int(room > slack) + 4 * int(room > _NEAR_ENOUGH * slack)
        cost = sum(trial.other_cost for trial in trials)
        return cost + remoteness * (
            0.02 * cost + (0 if self._budget.counts_bytes else 20 * len(trials))
        )

    def _room(self, trials: list[Trial]) -> float:
        return self._budget.most - math.fsum(trial.spent for trial in trials)

    def _is_within(self, slack: float) -> bool:
        if self._best is None:
            return False
        return self._room(self._best) <= slack or not any(t.other_cost for t in self._best)
