"""What is known of the lines along one axis, and how much energy their groups have."""

import copy
import math
from typing import Self

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.fitting.arithmetic import LN_2, binary_log, total
from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array
from skquant._plumbing.caching import cached


class LineStats:
    """Each line's ``count`` of ordinary values, and the ``mean`` and ``variance`` of its residuals.

    ``energy`` is their mean square. All are in the component's units, and ``origin`` is the centre
    that was taken out. A line has ``length`` positions, which lie in runs of ``stride``.

    ``sums`` has three rows, the counts, the sums and the sums of squares. It is overwritten.
    """

    def __init__(self, sums: Array, length: int, stride: int = 1, origin: float = 0.0) -> None:
        self.length, self.stride, self.origin = length, stride, origin
        self.count, self.mean, self.energy = sums
        self.has_holes = bool(self.count.min() < length)
        sums[1:] /= np.maximum(self.count, 1)
        self.variance = self.energy - np.square(self.mean)
        least = tuning.VARIANCE_RESOLUTION * self.energy
        self.varies = self.variance > least
        np.maximum(self.variance, least, out=self.variance)

    def about(self, origin: float) -> Self:
        """Return the same lines, with another centre taken out."""
        moved = copy.copy(self)
        vars(moved).pop("group_energy", None)
        moved.origin, moved.mean = origin, self.mean + (self.origin - origin)
        moved.energy = self.variance + np.square(moved.mean)
        return moved

    @cached
    def group_energy(self) -> Array:
        """This is the mean energy of the groups that each line lies in. Its noise follows that."""
        return self.over_groups(self.energy)

    def group_energy_about(self, fallback: float) -> Array:
        """Return what `group_energy` is if the groups take ``fallback`` for their offset."""
        return self.over_groups(self.variance + np.square(self.origin - fallback + self.mean))

    def over_groups(self, energy: Array) -> Array:
        """Average ``energy``, for each line, over the lines that share its groups."""
        # Holes need not thin the noise out: a few adjacent values keep nearly all of theirs.
        if self.has_holes:
            counts = np.maximum(self._average(self.count), 1e-9)
            return np.asarray(self._average(energy * self.count) / counts)
        return self._average(energy)

    def _average(self, by_line: Array) -> Array:
        together = max(1, GROUP // self.stride)  # the lines that one group runs through
        if together >= len(by_line):
            return np.full(len(by_line), total(by_line) / len(by_line))
        if together > 1:
            starts = np.arange(0, len(by_line), together)
            padded = np.append(by_line, np.zeros(-len(by_line) % together)).reshape(-1, together)
            means = total(padded, 1) / np.minimum(together, len(by_line) - starts)
        else:
            means = by_line
        # Unless groups end where runs do, they mix neighbours. A group that is cut at a random
        # share s gives s of its values 1 - s of the other side's energy, and s (1 - s) averages
        # 1/6.
        spill = 0 if self.stride % GROUP == 0 else GROUP / 6 / max(together * self.stride, GROUP)
        neighbours = np.concatenate([means[-1:], means, means[:1]])
        mixed = (1 - 2 * spill) * means + spill * (neighbours[:-2] + neighbours[2:])
        return mixed.repeat(together)[: len(by_line)] if together > 1 else mixed

    @cached
    def lowest_by_chance(self) -> Array:
        """Holes can leave a line so few values that chance explains any variance."""
        count = self.count if self.has_holes else self.count[:1]
        return np.asarray(lowest_by_chance(count) * (count >= tuning.SHORTEST_LINE))

    @cached
    def unevenness(self) -> float:
        """This is the standard deviation of the logarithms of the lines' variances."""
        logs = binary_log(self.variance[self.varies])
        if not len(logs):
            return 0.0
        return LN_2 * math.sqrt(total(np.square(logs - total(logs) / len(logs))) / len(logs))


def lowest_by_chance(count: Array | float) -> Array:
    """Return the share of its expected energy that a Gaussian line hardly ever falls below."""
    # This is Wilson and Hilferty's approximation of the chi-squared distribution.
    variance = 2 / 9 / np.maximum(count, 1)
    root = np.maximum(1 - variance - tuning.CHANCE_OF_VARIANCE * np.sqrt(variance), 0.1)
    return np.asarray(root * root * root)
