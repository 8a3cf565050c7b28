"""Weighted means and deviations per column, mergeable and free of overflow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array

# One pass finds a variance as a difference. If the terms are over this many times the result, which
# costs five bits, the column is measured again in two passes.
_MOST_CANCELLATION = 32
# Beyond this share of the columns, picking out those with NaN costs more than summing them all.
_FEW_HOLED = 1 / 8
# This many values are searched for NaN first, to choose the pass that is likely to serve.
_FIRST_LOOK = 1 << 14


class Moments(NamedTuple):
    """Arrays of one shape, with columns on the last axis. NaN is left out.

    A deviation is kept rather than a variance, whose square would overflow. The
    ``remainder`` holds the digits that a large ``mean`` has no room for.
    """

    weight: Array
    mean: Array
    remainder: Array
    deviation: Array
    missing: Array  # True where a value was not finite
    infinite: Array  # True where there was an infinity, which voids the rest

    @classmethod
    def of(cls, x: Array, weights: Array | None = None, known: Array | None = None) -> "Moments":
        """Measure a C-contiguous float matrix, whose rows may have positive weights.

        Without weights, what `column_sums` gives about the first row may be ``known``.
        """
        if not len(x):
            return _careful_moments(x, np.ones(0))
        # One pass about a row of the data serves most columns, and shows which it does not.
        if weights is None:
            weights = np.ones(len(x))
            centre, sums = _plain_sums(x, weights, known)
        else:
            centre, sums = _weighted_sums(x, weights)
        heaviest = weights.max()
        with np.errstate(all="ignore"):
            first, second = sums[:2] / sums[2]
            variance = second - first * first
            sound = (second <= _MOST_CANCELLATION * variance) & (second < np.inf)
            if x.dtype == np.float64 or weights.min() < 1e-100 * heaviest:
                sound &= (second > 1e-250) & (sums[2] > 1e-50)  # or squares may have underflowed
            flags = sums[3] < len(x), np.zeros(len(centre), bool)
            mean = _add_exactly(centre, first)
            moments = cls(sums[2] * heaviest, *mean, np.sqrt(variance), *flags)
        if not sound.all():
            for field, redone in zip(moments, _careful_moments(x[:, ~sound], weights), strict=True):
                field[~sound] = redone
        return moments

    @classmethod
    def side_by_side(cls, parts: Sequence["Moments"]) -> "Moments":
        return cls(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    @classmethod
    def stacked(cls, parts: Sequence["Moments"]) -> "Moments":
        return cls(*map(np.array, zip(*parts, strict=True)))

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
        """Merge the moments of all columns into those of one."""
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
        return np.where(self.infinite, np.inf, np.hypot(self.mean, self.deviation))


def _plain_sums(x: Array, ones: Array, known: Array | None) -> tuple[Array, Array]:
    """A centre for each column, and the sums about it that `weighted_sums` describes."""
    of_all = None
    if np.isnan(x[: _FIRST_LOOK // max(x.shape[1], 1)]).any(axis=0).sum() > _FEW_HOLED * x.shape[1]:
        of_all = _weighted_sums(x, ones)
        if (of_all[1][3] < len(x)).all():  # no column is left for the plain pass
            return of_all
    centre, sums = x[0].astype(np.float64), np.zeros((4, x.shape[1]))
    if known is None:
        kernels.column_sums(x, centre, sums[:2])
    else:
        sums[:2] = known
    sums[2:] = len(x)
    holed = np.isnan(sums[0])
    if holed.any():
        redone = holed if holed.mean() < _FEW_HOLED else np.ones_like(holed)
        part = x if redone.all() else x.compress(redone, axis=1)
        other_centre, other_sums = of_all or _weighted_sums(part, ones)
        centre[holed], sums[:, holed] = other_centre[holed[redone]], other_sums[:, holed[redone]]
    return centre, sums


def _weighted_sums(x: Array, weights: Array) -> tuple[Array, Array]:
    """A centre for each column and the weighted sums about it, with the heaviest weight as 1."""
    heaviest = weights.argmax()
    centre, sums = x[heaviest].astype(np.float64), np.zeros((4, x.shape[1]))
    for rows in (x[:16], x):
        if len(holes := np.flatnonzero(np.isnan(centre))):
            centre[holes] = rows[np.isnan(rows[:, holes]).argmin(axis=0), holes]
    with np.errstate(under="ignore"):
        kernels.weighted_sums(x, weights / weights[heaviest], centre, sums)
    return centre, sums


def _careful_moments(x: Array, weights: Array) -> Moments:
    """Measure in two passes, which copes with infinity, empty columns, huge units and outliers."""
    low = np.fmin.reduce(x, axis=0, initial=np.inf).astype(np.float64)
    high = np.fmax.reduce(x, axis=0, initial=-np.inf).astype(np.float64)
    usable = np.isfinite(low) & np.isfinite(high)
    absent = ~np.isfinite(x)
    heaviest = weights.max(initial=0)
    with np.errstate(all="ignore"):
        weights = weights / heaviest
        weight = np.einsum("i,ij->j", weights, ~absent)
        # Powers of two bring every column near 1 without rounding.
        exponent = np.frexp(np.where(usable, np.maximum(-low, high), 0))[1]
        factor = np.ldexp(1.0, -exponent.clip(-1021, 1022))
        deviations = np.empty(x.shape)

        def average(values: Array) -> Array:
            return np.where(
                usable & (weight > 0), np.einsum("i,ij->j", weights, values) / weight, 0
            )

        # A constant column deviates from its own middle by exactly 0.
        centre, first = np.where(usable, low * factor + high * factor, 0) / 2, np.zeros(len(low))
        for _ in range(2):
            centre = centre + first
            np.subtract(np.multiply(x, factor, out=deviations), centre, out=deviations)
            np.copyto(deviations, 0, where=absent)
            first = average(deviations)
        variance = np.maximum(average(np.square(deviations, out=deviations)) - first * first, 0)
        scaled = np.array([*_add_exactly(centre, first), np.sqrt(variance)]) / factor
    infinite = (low == -np.inf) | (high == np.inf)
    missing = np.asarray(absent.any(axis=0))
    return Moments(weight * heaviest, scaled[0], scaled[1], scaled[2], missing, infinite)


def _add_exactly(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum and its rounding error (Knuth's two-sum)."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)
