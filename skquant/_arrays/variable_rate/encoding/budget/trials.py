"""Remembers every step that each tile was coded at, and the best choice of them so far."""

import math
from typing import NamedTuple

from skquant._arrays.variable_rate.encoding.budget.spending_model import Budget
from skquant._arrays.variable_rate.encoding.budget.tiles import Coded

NEAR_ENOUGH = 4  # A total this many slacks under the budget is not worth a search without a model.

# Users expect a result near what they asked for. These are what coming nearer may add: to the other
# cost, as a share, and to the bytes of each tile under a budget of error.
_PRICE_OF_NEARNESS, _PRICE_OF_A_SWAP, _BYTES_FOR_NEARNESS = 0.02, 0.05, 20


class Trial(NamedTuple):
    step: float
    spent: float
    other_cost: float


class Trials:
    """``best`` has one trial for each tile, and fits the budget. It is None until some set does."""

    def __init__(self, n_tiles: int, budget: Budget) -> None:
        self._budget = budget
        self._by_tile: list[list[Trial]] = [[] for _ in range(n_tiles)]
        self.best: list[Trial] | None = None

    def add(self, tile: int, coded: Coded) -> None:
        spent, other_cost = self._budget.spent(coded), self._budget.other_cost(coded)
        self._by_tile[tile].append(Trial(coded.step, float(spent), other_cost))

    def update_best(self) -> None:
        """Keep each tile's latest trial if together they are the best set that fits."""
        latest = [trials[-1] for trials in self._by_tile]
        is_better = self.best is None or self._score(latest) <= self._score(self.best)
        if self._room(latest) >= 0 and is_better:
            self.best = latest
        if self.best is not None and not self.best_is_within(NEAR_ENOUGH * self._budget.slack):
            self._fill_room(self.best)

    def best_is_within(self, slack: float) -> bool:
        """Whether the best set leaves at most ``slack`` unspent, or could gain nothing by more."""
        if self.best is None:
            return False
        return self._room(self.best) <= slack or not any(trial.other_cost for trial in self.best)

    def _fill_room(self, chosen: list[Trial]) -> None:
        """Swap in, tile by tile, earlier trials that spend more and still fit."""
        room = self._room(chosen)
        for tile, current in enumerate(chosen):
            most = current.other_cost
            if not self._budget.counts_bytes:  # A few more bytes do no harm, but more error does.
                most = most * (1 + _PRICE_OF_A_SWAP) + _BYTES_FOR_NEARNESS
            fitting = [
                trial
                for trial in self._by_tile[tile]
                if trial.spent - current.spent < room and trial.other_cost <= most
            ]
            chosen[tile] = max([current, *fitting], key=lambda trial: trial.spent)
            room -= chosen[tile].spent - current.spent

    def _score(self, chosen: list[Trial]) -> float:
        """The other cost, with a penalty for falling short of the budget. Lower is better."""
        room, slack = self._room(chosen), self._budget.slack
        shortfall = int(room > slack) + 4 * int(room > NEAR_ENOUGH * slack)
        cost = sum(trial.other_cost for trial in chosen)
        extra_bytes = 0 if self._budget.counts_bytes else _BYTES_FOR_NEARNESS * len(chosen)
        return cost + shortfall * (_PRICE_OF_NEARNESS * cost + extra_bytes)

    def _room(self, chosen: list[Trial]) -> float:
        return self._budget.most - math.fsum(trial.spent for trial in chosen)
