"""A budget of bytes or of squared error, and a model of what tiles spend of it at a step."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skquant._arrays.variable_rate.encoding.budget.tiles import Coded, Profile
from skquant._kernels.types import Array

FINEST, COARSEST = 2.0**-70, 2.0**12  # the steps that are searched, in the array's unit

_LARGEST_FACTOR = 2  # by which measurements may rescale a tile's model


def bits_per_value(power: Array, slope: float = 10, knee: float = 0.15) -> Array:
    """What the trellis spends on a number among neighbours of this squared size, in steps.

    Well above the ``knee`` each doubling costs a bit. Below it, nearly all numbers become 0.
    """
    return np.log2(1 + slope * power * power / (power + knee)) / 2


def squared_error(power: Array, ceiling: float = 0.24, knee: float = 0.07) -> Array:
    """The error of the same number, in squared steps. Below the ``knee`` it is lost whole."""
    return ceiling * power / (power + knee)


class Budget(NamedTuple):
    """What all tiles may spend together. A total from ``most - slack`` to ``most`` is a hit."""

    counts_bytes: bool  # or else squared error
    most: float
    slack: float

    def spent(self, coded: Coded) -> float:
        return len(coded.data) if self.counts_bytes else coded.squared_error

    def other_cost(self, coded: Coded) -> float:
        """What is to be made small: error under a budget of bytes, and bytes under one of error."""
        return coded.squared_error if self.counts_bytes else len(coded.data)

    def expected(self, magnitudes: Array, step: float) -> Array:
        """What one number is expected to spend, among neighbours of each of these magnitudes."""
        power = np.square(magnitudes / step)
        return bits_per_value(power) / 8 if self.counts_bytes else step**2 * squared_error(power)


class SpendingModel:
    """Predicts each tile's spending from its profile, and is corrected by each measurement.

    The curves above need only have the right shape: they save trials, and decide no result.
    `variable_rate_tuning.py curves` fits them again, and a closer fit made no sizes smaller.
    """

    def __init__(self, profiles: Sequence[Profile], budget: Budget) -> None:
        self._budget = budget
        sizes = [len(profile.magnitudes) for profile in profiles]
        self._tile_of_bin = np.repeat(np.arange(len(profiles)), sizes)
        self._magnitudes = np.concatenate([profile.magnitudes for profile in profiles])
        self._n_values = np.concatenate([profile.n_values for profile in profiles])
        self._fixed = np.array([profile.least_bytes * budget.counts_bytes for profile in profiles])
        self._factors, self._offsets = np.ones(len(profiles)), np.zeros(len(profiles))
        self._latest = np.zeros((2, len(profiles)))  # what each spent, and what was expected
        self._by_step: dict[float, Array] = {}

    def spending(self, step: float) -> Array:
        return self._fixed + self._offsets + self._factors * self._uncorrected(step)

    def step_for(self, total: float, tiles: Array | slice = slice(None)) -> float:
        """Find by bisection the step at which these tiles should spend just under ``total``."""
        low, high = FINEST, COARSEST
        scaled_total = total - (self._fixed + self._offsets)[tiles].sum()
        while high > 1.0003 * low:
            middle = math.sqrt(low * high)
            is_over = (self._factors * self._uncorrected(middle))[tiles].sum() > scaled_total
            low, high = (middle, high) if is_over == self._budget.counts_bytes else (low, middle)
        return high if self._budget.counts_bytes else low

    def learn(self, tiles: Array, step: float, spent: Array) -> None:
        """Make the model agree with these tiles, and scale those not yet coded by the average."""
        self._latest[:, tiles] = spent - self._fixed[tiles], self._uncorrected(step)[tiles]
        known = self._latest.min(axis=0) > 0
        if known.any():
            actual, expected = self._latest[:, known]
            self._factors[:] = actual.sum() / expected.sum()
            self._factors[known] = actual / expected
            # A model that is far off says little about the slope, so the rest becomes an offset.
            self._factors = self._factors.clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
            self._offsets[known] = actual - self._factors[known] * expected

    def _uncorrected(self, step: float) -> Array:
        """Every bisection sets out through the same steps, so the results are kept."""
        if step not in self._by_step:
            spent = self._n_values * self._budget.expected(self._magnitudes, step)
            self._by_step[step] = np.bincount(self._tile_of_bin, spent, len(self._fixed))
        return self._by_step[step]
