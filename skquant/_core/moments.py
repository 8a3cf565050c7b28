"""Weighted means and deviations per column, mergeable and free of overflow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skquant._kernels import twin
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array


class Moments(NamedTuple):
    """Arrays of one shape, with columns on the last axis. NaN is left out.

    A deviation is kept rather than a variance, whose square would overflow. The
    ``remainder`` holds the digits that a large ``mean`` has no room for.
    """

    weight: Array
    mean: Array
    remainder: Array
    deviation: Array
    missing: Array  # True where a NaN was left out
    infinite: Array  # True where there was an infinity, which voids the rest

    @classmethod
    def of(cls, x: Array, weights: Array | None = None) -> "Moments":
        """Of a C-contiguous float matrix, and positive row weights."""
        n_columns = x.shape[1]
        low, high = np.full(n_columns, np.inf), np.full(n_columns, -np.inf)
        kernels.column_extent(x, low, high)
        infinite = (low == -np.inf) | (high == np.inf)
        usable = np.isfinite(low) & np.isfinite(high)
        low, high = np.where(usable, low, 0), np.where(usable, high, 0)
        # Powers of two bring every column near 1 without rounding.
        exponent = np.frexp(np.maximum(-low, high))[1].clip(-1021, 1022)
        factor = np.ldexp(1.0, -exponent)
        heaviest = 1.0 if weights is None or not len(weights) else weights.max()

        def averages(centre: Array) -> tuple[Array, Array, Array]:
            sums = np.zeros((3, n_columns))
            if weights is None:
                kernels.column_sums(x, factor, centre, sums)
            else:
                twin.column_sums(x, factor, centre, sums, weights / heaviest)
            first, second = np.where(usable & (sums[0] > 0), sums[1:] / sums[0], 0)
            return sums[0], first, second

        with np.errstate(all="ignore"):
            # A constant column deviates from its own middle by exactly 0.
            middle = (low * factor + high * factor) / 2
            centre = middle + averages(middle)[1]
            weight, first, second = averages(centre)
            deviation = np.sqrt(np.maximum(second - first**2, 0))
            mean, remainder = _add_exactly(centre, first)
            missing = weight < len(x) if weights is None else np.isnan(x).any(axis=0)
            scaled = np.array([mean, remainder, deviation]) / factor
        return cls(weight * heaviest, scaled[0], scaled[1], scaled[2], missing, infinite)

    @classmethod
    def side_by_side(cls, parts: Sequence["Moments"]) -> "Moments":
        return cls(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    @classmethod
    def stacked(cls, parts: Sequence["Moments"]) -> "Moments":
        return cls(*map(np.stack, zip(*parts, strict=True)))

    def at(self, index: object) -> "Moments":
        return Moments(*(field[index] for field in self))  # type: ignore[call-overload]

    def merge(self, other: "Moments") -> "Moments":
        """The moments of both sets of rows (Chan, Golub and LeVeque's update)."""
        # Stepping from the heavier side keeps an outlying light one from costing digits.
        mine, theirs = np.array(self[:4]), np.array(other[:4])
        swap = other.weight > self.weight
        weight, mean, remainder, deviation = np.where(swap, theirs, mine)
        light_weight, light_mean, light_remainder, light_deviation = np.where(swap, mine, theirs)
        total = weight + light_weight
        with np.errstate(under="ignore"):
            share = np.divide(light_weight, total, out=np.zeros_like(total), where=total > 0)
            # Halved, because the gap between huge means of opposite sign would overflow.
            half_gap = (light_mean / 2 - mean / 2) + (light_remainder - remainder) / 2
            within = np.hypot(np.sqrt(1 - share) * deviation, np.sqrt(share) * light_deviation)
            between = 2 * np.sqrt(share * (1 - share)) * half_gap
            mean, remainder = _add_exactly(mean, remainder + 2 * share * half_gap)
            deviation = np.hypot(within, between)
        flags = self.missing | other.missing, self.infinite | other.infinite
        return Moments(total, mean, remainder, deviation, *flags)

    def pooled(self) -> "Moments":
        """All columns as one."""
        moments = self
        while (n_columns := moments.weight.shape[-1]) > 1:
            half = n_columns // 2
            pairs = moments.at(np.s_[..., :half]).merge(moments.at(np.s_[..., half : 2 * half]))
            moments = Moments.side_by_side([pairs, moments.at(np.s_[..., 2 * half :])])
        return moments

    def about(self, origin: Array) -> "Moments":
        """The moments of ``x - origin``."""
        mean = (self.mean - origin) + self.remainder
        return self._replace(mean=mean, remainder=np.zeros_like(mean))

    def root_mean_square(self) -> Array:
        return np.hypot(self.mean, self.deviation)


def _add_exactly(large: Array, small: Array) -> tuple[Array, Array]:
    total = large + small
    return total, small - (total - large)
