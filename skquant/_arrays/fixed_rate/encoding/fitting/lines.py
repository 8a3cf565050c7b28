"""What is known of the lines along one axis, and how much noise each of them will get."""

import copy
import math
from functools import cached_property
from typing import Self

import numpy as np

from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array

_RESOLUTION = 1e-13  # a variance below this share of the energy is rounding error
_CHANCE = 4.5  # standard errors


class Lines:
    """From each line's count of ordinary values, and the sum and energy of their residuals.

    A line has ``length`` positions, in runs of ``stride``. Its mean is relative to ``origin``.
    """

    def __init__(self, sums: Array, length: int, stride: int = 1, origin: float = 0.0) -> None:
        self.length, self.stride, self.origin = length, stride, origin
        self.count, self.mean, self.energy = sums
        self.has_holes = bool(self.count.min() < length)
        sums[1:] /= np.maximum(self.count, 1)
        self.variance = self.energy - np.square(self.mean)
        self.varies = self.variance > _RESOLUTION * self.energy
        np.maximum(self.variance, _RESOLUTION * self.energy, out=self.variance)

    def about(self, origin: float) -> Self:
        """The same lines, with another centre taken out."""
        moved = copy.copy(self)
        vars(moved).pop("pooled", None)
        moved.origin, moved.mean = origin, self.mean + (self.origin - origin)
        moved.energy = self.variance + np.square(moved.mean)
        return moved

    @cached_property
    def pooled(self) -> Array:
        """The mean energy of the groups that each line lies in, which its noise follows."""
        return self.pool(self.energy)

    def pooled_about(self, fallback: float) -> Array:
        """What the groups can fall back on, as each may go without its offsets."""
        return self.pool(self.variance + np.square(self.origin - fallback + self.mean))

    def pool(self, energy: Array) -> Array:
        # Holes need not thin the noise out: a few adjacent values keep nearly all of theirs.
        if self.has_holes:
            return np.asarray(
                self._mix(energy * self.count) / np.maximum(self._mix(self.count), 1e-9)
            )
        return self._mix(energy)

    def _mix(self, own: Array) -> Array:
        together = max(1, GROUP // self.stride)
        if together >= len(own):
            return np.full(len(own), own.sum() / len(own))
        if together > 1:
            starts = np.arange(0, len(own), together)
            pools = np.add.reduceat(own, starts) / np.minimum(together, len(own) - starts)
        else:
            pools = own
        # A group that straddles two runs shares its noise between them.
        spill = 0 if self.stride % GROUP == 0 else GROUP / 6 / max(together * self.stride, GROUP)
        neighbours = np.concatenate([pools[-1:], pools, pools[:1]])
        mixed = (1 - 2 * spill) * pools + spill * (neighbours[:-2] + neighbours[2:])
        return mixed.repeat(together)[: len(own)] if together > 1 else mixed

    @cached_property
    def lowest_by_chance(self) -> Array:
        return lowest_by_chance(self.count if self.has_holes else self.count[:1])

    @cached_property
    def unevenness(self) -> float:
        """The standard deviation of the logarithms of the variances."""
        logs = np.log(self.variance[self.varies])
        count = max(len(logs), 1)
        return math.sqrt(np.square(logs - logs.sum() / count).sum() / count)


def lowest_by_chance(count: Array | float) -> Array:
    """The share of its expected energy that a Gaussian line hardly ever falls below."""
    # Wilson and Hilferty's approximation of the chi-squared distribution.
    variance = 2 / 9 / np.maximum(count, 1)
    root = np.maximum(1 - variance - _CHANCE * np.sqrt(variance), 0.1)
    return np.asarray(root * root * root)
