"""Finds the steps at which the tiles together just meet a budget of bytes or of squared error.

The model proposes steps, and is corrected by what coding really gives. Tiles are coded in rounds,
so later ones make up for earlier ones and few are coded twice. Only measured totals decide.
The rounds do not depend on the number of threads, so neither do the bytes.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from skquant._arrays.variable_rate.encoding.budget.spending_model import (
    COARSEST,
    FINEST,
    Budget,
    SpendingModel,
)
from skquant._arrays.variable_rate.encoding.budget.tiles import Coded, Profile
from skquant._arrays.variable_rate.encoding.budget.trials import NEAR_ENOUGH, Trials
from skquant._arrays.variable_rate.encoding.samples import GOLDEN_RATIO
from skquant._kernels.types import Array

# Codes the tiles with these numbers, each at its step.
Encode = Callable[[Sequence[int], Sequence[float]], Iterator[Coded]]

# One step for all tiles is best, but then every miss means coding them all again. So steps may
# differ by this factor. From 1 to 2, it changes no sample array's size by more than 1%.
_LEEWAY = 1.12
# The others trade time for nearness to the budget. The budget holds whatever they are.
_WORST_GUESS = 1.2  # If the first step was off by more than this factor, its tiles are coded again.
_LONGEST_JUMP = 8  # A repair changes the step by at most this factor.
_MOST_REPAIRS, _MOST_BISECTIONS, _MOST_NUDGES = 5, 10, 8
_HOPELESS_MISS = 0.25  # Repairs end if one makes the miss worse, and over this share of the budget.
# A size that more than doubles within the leeway, and by this many bytes, does not do so by chance.
_BYTES_OF_A_CLIFF = 10_000


class StepSearch:
    def __init__(self, profiles: Sequence[Profile], budget: Budget, encode: Encode) -> None:
        self._budget, self._encode = budget, encode
        self._model, self._trials = SpendingModel(profiles, budget), Trials(len(profiles), budget)
        self._aim, self._all = budget.most - budget.slack / 2, np.arange(len(profiles))
        # Only each tile's latest bytes are kept, so that memory stays near the size of the result.
        self._latest = [Coded(math.nan, b"", 0.0)] * len(profiles)
        self._spent = np.zeros(len(profiles))

    def run(self) -> list[Coded]:
        self._code_every_tile()
        for _ in range(_MOST_REPAIRS):
            if self._trials.best_is_within(self._budget.slack):
                break
            miss = abs(self._spent.sum() - self._aim)
            self._repair()
            if abs(self._spent.sum() - self._aim) > max(miss, _HOPELESS_MISS * self._aim):
                break  # The model does not describe this data.
        for step in self._steps_without_model():
            self._try(self._all, step)
            self._trials.update_best()
        return self._best_tiles()

    def _code_every_tile(self) -> None:
        """Code a sixteenth of the tiles, then most, and then a last quarter to make up the rest."""
        # The order is scattered, so that the first round is a fair sample of the others.
        order = np.argsort(self._all * GOLDEN_RATIO % 1)
        first, waiting = np.split(order, [2 * max(len(order) // 32, 1)])
        guess = self._model.step_for(self._aim)
        self._try(first, guess)
        if not 1 / _WORST_GUESS < guess / self._model.step_for(self._aim) < _WORST_GUESS:
            waiting, self._spent[first] = np.append(waiting, first), 0
        for tiles in np.split(waiting, [max(len(waiting) - 2 * max(len(waiting) // 8, 1), 0)]):
            if len(tiles):
                step = self._model.step_for(self._aim - self._spent.sum(), waiting)
                even_step, waiting = self._model.step_for(self._aim), waiting[len(tiles) :]
                self._try(tiles, min(max(step, even_step / _LEEWAY), even_step * _LEEWAY))
        self._trials.update_best()

    def _repair(self) -> None:
        """Code again the fewest tiles that can make up the miss within `_LEEWAY`."""
        miss = self._spent.sum() - self._aim
        leeway = _LEEWAY if (miss > 0) == self._budget.counts_bytes else 1 / _LEEWAY
        farthest = self._model.step_for(self._aim) * leeway
        can_make_up = np.sign(miss) * (self._spent - self._model.spending(farthest))
        order = np.argsort(-can_make_up, kind="stable")
        enough = np.flatnonzero(can_make_up[order].cumsum() >= abs(miss))
        tiles = order[: enough[0] + 1] if len(enough) else order
        step = self._model.step_for(self._spent[tiles].sum() - miss, tiles)
        typical = self._typical_step()
        self._try(tiles, min(max(step, typical / _LONGEST_JUMP), typical * _LONGEST_JUMP))
        self._trials.update_best()

    def _steps_without_model(self) -> Iterator[float]:
        """Propose steps for data that the model does not describe, such as a few spikes.

        They bracket the budget and bisect it. Such data spends in jumps, so that bisection can end
        beside one. Scattered steps nearby are tried last, unless that jump is a cliff. A smooth
        array has one where the steps get too fine for the transform.
        """
        step, factor, was_over, is_bracketed = self._typical_step(), 1.25, None, False
        sizes: dict[bool, int] = {}  # of the latest trials over the budget and under it
        for count in range(_MOST_BISECTIONS + _MOST_NUDGES):
            is_near = self._trials.best_is_within(NEAR_ENOUGH * self._budget.slack)
            if is_near or not FINEST < step < COARSEST:
                return
            if count >= _MOST_BISECTIONS and is_bracketed:
                yield step * _LEEWAY ** (2 * (count * GOLDEN_RATIO % 1) - 1)
                continue
            yield step
            is_over = bool(self._spent.sum() > self._budget.most)
            sizes[is_over] = sum(len(coded.data) for coded in self._latest)
            smaller, larger = min(sizes.values()), max(sizes.values())
            if factor < _LEEWAY and larger - smaller > max(smaller, _BYTES_OF_A_CLIFF):
                return
            is_bracketed |= was_over not in (None, is_over)
            factor, was_over = math.sqrt(factor) if is_bracketed else min(factor**2, 64), is_over
            step = step * factor if is_over == self._budget.counts_bytes else step / factor

    def _best_tiles(self) -> list[Coded]:
        """Code again those tiles whose best trial was not their latest."""
        if self._trials.best is None:
            # The mean alone fits any budget of bytes that was accepted, and no loss any of error.
            steps = [math.inf if self._budget.counts_bytes else 0.0] * len(self._all)
        else:
            steps = [trial.step for trial in self._trials.best]
        stale = [tile for tile, coded in enumerate(self._latest) if coded.step != steps[tile]]
        self._code(stale, [steps[tile] for tile in stale])
        return self._latest

    def _typical_step(self) -> float:
        return float(np.median([coded.step for coded in self._latest]))

    def _try(self, tiles: Array, step: float) -> None:
        stale = [tile for tile in tiles.tolist() if self._latest[tile].step != step]
        self._code(stale, [step] * len(stale))
        self._spent[tiles] = [self._budget.spent(self._latest[tile]) for tile in tiles]
        self._model.learn(tiles, step, self._spent[tiles])

    def _code(self, tiles: list[int], steps: list[float]) -> None:
        for tile, coded in zip(tiles, self._encode(tiles, steps), strict=True):
            self._latest[tile] = coded
            self._trials.add(tile, coded)
