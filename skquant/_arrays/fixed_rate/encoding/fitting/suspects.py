"""Picks the lines that are predicted to be ruined, in spite of the vectors."""

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting.line_stats import LineStats
from skquant._arrays.fixed_rate.encoding.fitting.losses import Losses
from skquant._arrays.fixed_rate.encoding.fitting.meter import LineMeter, Measured
from skquant._arrays.fixed_rate.encoding.fitting.problem import Suspect
from skquant._kernels.types import Array

# The manual defines a ruined line: it has 16 values or more, an SQNR under 7 dB, and 9 dB less than
# is usual at that width.
_FEWEST_VALUES, _RUINOUS_NOISE, _RUINOUS_LOSS = 16, 0.2, 8


def ruinous_loss(noise: float) -> float:
    return max(_RUINOUS_LOSS, _RUINOUS_NOISE / noise)


def find_suspects(
    component: Component, meter: LineMeter, measured: Measured, losses: Losses, noise: float
) -> dict[int, list[Suspect]]:
    """Return the few lines with the greatest losses, for each axis that has ruinous ones.

    ``measured`` has only a centre taken out.
    """
    ruinous, suspects = ruinous_loss(noise), {}
    for axis, stats in measured.stats.items():
        lines = np.flatnonzero(
            (losses[axis] > ruinous) & stats.varies & (stats.count >= _FEWEST_VALUES)
        )
        if len(lines) and len(lines := _without_dark_edges(component, stats, lines)):
            worst = lines[np.argsort(-losses[axis][lines], kind="stable")[: tuning.MOST_SUSPECTS]]
            numbers = np.arange(component.shape[axis])[meter.sampled(axis)]
            suspects[axis] = [
                Suspect(int(numbers[line]), float(ruinous * noise * stats.variance[line]))
                for line in worst
            ]
    return suspects


def _without_dark_edges(component: Component, stats: LineStats, lines: Array) -> Array:
    """The edges of an image that fades out hardly vary, but have nothing in them to ruin."""
    if len(stats.count) < tuning.FEWEST_LINES_OF_IMAGE:
        return lines
    low, high = map(component.in_units, component.ordinary[:2])
    brightness = stats.origin + stats.mean + np.sqrt(stats.variance) - low
    lit = np.flatnonzero((brightness > tuning.DARK_SHARE * (high - low)) & (stats.count > 0))
    is_image = len(lit) > len(stats.count) // 4
    return np.asarray(lines[(lines > lit[0]) & (lines < lit[-1])]) if is_image else lines
