"""A budget of bytes or of squared error, and a model of what tiles spend of it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.measured import Outcome, Outlook
from skquant._kernels.types import Array

FINEST, COARSEST = 2.0**-70, 2.0**12  # steps, in the array's unit

_LARGEST_FACTOR = 2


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
        low, high = FINEST, COARSEST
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
