"""Whether a vector is worth having, and which lines may be ruined in the end.

A line's *loss* is its noise over what its own variance calls for: 2 means 3 dB less SQNR.
"""

import math
from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.encoding.fitting.lines import Lines, lowest_by_chance
from skquant._kernels.types import Array

_NOTICEABLE = 1.15  # a loss of 0.6 dB
_LOSS_ACROSS_UNITS = 2
_LEAST_GAIN = 0.02  # bits a value, for the time that a vector takes
_CHANCE = 25  # a line's squared mean stays below this many squared standard errors

# A ruined line has a fair number of values, an SQNR under 7 dB, and 9 dB less than is usual.
_FEWEST_VALUES, _RUINOUS_NOISE, _RUINOUS_LOSS = 16, 0.2, 8
# A dark edge stays within this share of the range from its low end, on an axis this long.
_DARK, _FEWEST_LINES_WITH_EDGES = 0.05, 32
_MOST_SUSPECTS = 4
_MIXED_UNITS = 2  # the standard deviation of the logarithms of the lines' variances


class Suspect(NamedTuple):
    line: int
    ruinous_noise: float


class Benefit(NamedTuple):
    bits: float  # gained on the average value
    rescue: float  # how many times the luckiest line's noise falls, beyond what chance explains

    @property
    def is_large(self) -> bool:
        return self.bits > 2 * _LEAST_GAIN or self.rescue > _NOTICEABLE**4

    def pays(self, cost: float) -> bool:
        """``cost`` is in bits a value."""
        return self.bits > cost + _LEAST_GAIN or self.rescue > _NOTICEABLE


def is_plain(lines: Lines) -> bool:
    """A quick test, which most arrays without structure pass: the lines differ by chance alone."""
    count, least = max(lines.count.max(), 1), lines.variance.min()
    chance, ratios = lowest_by_chance(count), lines.energy / lines.variance
    spread = max(lines.energy.mean(), chance * lines.energy.max()) * chance
    offsets = Benefit(np.log2(ratios.mean()) / 2, ratios.max() * np.exp(-_CHANCE / count))
    return least > 0 and spread <= _NOTICEABLE * least and not offsets.pays(1 / lines.length)


def benefit_of_offsets(lines: Lines, remainder: Array | float = 0.0) -> Benefit:
    """Of taking out each line's mean, but for ``remainder``."""
    # A constant line gains nothing, unless no line varies.
    counts = lines.count * lines.varies if lines.varies.any() else lines.count
    after, chance = lines.variance + np.square(remainder), np.exp(-_CHANCE / counts)
    bits = rescue = 0.0
    # A line's noise follows its neighbours; or, once it has a scale, the line itself.
    for ratios in (lines.pooled / lines.pool(after), lines.energy / after):
        ratios[~(np.isfinite(ratios) & (ratios > 0))] = 1
        bits = max(bits, (np.log2(ratios) * counts).sum() / (2 * len(counts) * lines.length))
        rescue = max(rescue, (ratios * chance).max())
    return Benefit(float(bits), float(rescue))


def crosses_units(lines: Lines, others: Lines) -> bool:
    """True of the rows of a table in mixed units: their variance is just the largest column's."""
    return others.unevenness > max(lines.unevenness, _MIXED_UNITS)


def harm_of_offsets(raw: Lines, before: Lines, after: Lines, fallback: float) -> float:
    """The worst loss, were it to get a scale, of a line whose energy has doubled."""
    energy = np.fmin(after.energy, raw.pooled_about(fallback))
    return worst(energy / raw.variance * (energy > 2 * before.energy), raw)


def predict_losses(
    raw: dict[int, Lines],
    centred: dict[int, Lines],
    scaled: dict[int, Lines],
    scales: dict[int, Array],
    fallback: float,
) -> dict[int, Array]:
    """By axis, from the lines as they came, without their offsets, and without ``scales`` too."""
    losses, squares = {}, {axis: np.square(own) for axis, own in scales.items()}
    for axis, lines in scaled.items():
        across = math.prod(own.mean() for other, own in squares.items() if other != axis)
        relief = np.fmin(1, raw[axis].pooled_about(fallback) / centred[axis].pooled)
        losses[axis] = (
            lines.pooled * (squares.get(axis, 1.0) * across) * relief / raw[axis].variance
        )
        if any(crosses_units(raw[axis], raw[other]) for other in scales):
            losses[axis] = np.fmin(losses[axis], lines.pooled / lines.variance)
    return losses


def worst(losses: Array, raw: Lines) -> float:
    """Of the lines that vary, beyond what chance explains."""
    return float((losses * raw.lowest_by_chance).max(initial=0, where=raw.varies))


def is_drowned(raw: Lines, lines: Lines, losses: Array, is_across_units: bool) -> bool:
    """Whether some line has a loss that a scale would make good.

    A table's rows always differ a little. Scales that so little called for would come and go from
    one round trip to the next, and each time add their noise to every column.
    """
    curable = np.fmin(lines.pooled / lines.energy, np.where(raw.varies, losses, np.inf))
    return worst(curable, lines) > (_LOSS_ACROSS_UNITS if is_across_units else _NOTICEABLE)


def find_suspects(
    raw: Lines, losses: Array, noise: float, low: float, high: float
) -> list[Suspect]:
    """The lines most likely to be ruined. ``low`` and ``high`` are the range, in their units."""
    ruinous = max(_RUINOUS_LOSS, _RUINOUS_NOISE / noise)
    feared = np.flatnonzero((losses > ruinous) & raw.varies & (raw.count >= _FEWEST_VALUES))
    if len(feared) and len(losses) >= _FEWEST_LINES_WITH_EDGES:
        brightness = raw.origin + raw.mean + np.sqrt(raw.variance) - low
        lit = np.flatnonzero((brightness > _DARK * (high - low)) & (raw.count > 0))
        if len(lit) > len(losses) // 4:  # an image's dark edges have nothing to ruin
            feared = feared[(feared > lit[0]) & (feared < lit[-1])]
    lines = feared[np.argsort(-losses[feared], kind="stable")[:_MOST_SUSPECTS]].tolist()
    return [Suspect(line, float(ruinous * noise * raw.variance[line])) for line in lines]
