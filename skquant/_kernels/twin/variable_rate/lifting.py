"""One level of lifting, along the middle axis of lines of shape (outer, length, inner)."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.types import Array


class Filter(NamedTuple):
    weights: tuple[float, ...]  # to the high half and the low half in turn
    gain: np.float32 = np.float32(1)  # of the low half; 1 where the steps are rounded


_CDF_9_7 = -1.586134342, -0.05298011857, 0.8829110755, 0.4435068520
FILTERS = (
    Filter(_CDF_9_7, np.float32(1.149604399)),
    Filter((-0.5, 0.25)),
    Filter((-0.5,)),
    Filter(_CDF_9_7),
)


def with_edges(low: Array, high: Array) -> Array:
    """Both halves, stacked, with rows of NaN after each line."""
    panel = np.full((2, len(low), low.shape[1] + 1, low.shape[2]), np.nan, np.float32)
    panel[0, :, :-1], panel[1, :, : high.shape[1]] = low, high
    return panel


def run_filter(panel: Array, chosen: Filter, undo: bool) -> None:
    steps = list(enumerate(chosen.weights))
    for step, weight in reversed(steps) if undo else steps:
        target, other = panel[1 - step % 2], panel[step % 2]
        beside = np.roll(other, 1 if step % 2 else -1, axis=1)
        total = np.where(other == other, other, beside) + np.where(beside == beside, beside, other)
        change = np.float32(-weight if undo else weight) * np.where(total == total, total, 0)
        target += np.rint(change) if chosen.gain == 1 else change


def split_lines(lines: Array, chosen: Filter) -> Array:
    """The low half and then the high half, flat."""
    panel = with_edges(lines[:, 0::2], lines[:, 1::2])
    run_filter(panel, chosen, undo=False)
    low, high = panel[0, :, :-1], panel[1, :, : lines.shape[1] // 2]
    return np.append(low * chosen.gain, high * (np.float32(1) / chosen.gain))


def join_lines(halves: Array, shape: tuple[int, int, int], chosen: Filter) -> Array:
    outer, length, inner = shape
    low, high = (
        half.reshape(outer, -1, inner)
        for half in np.split(halves, [outer * -(-length // 2) * inner])
    )
    panel = with_edges(low * (np.float32(1) / chosen.gain), high * chosen.gain)
    run_filter(panel, chosen, undo=True)
    lines = np.empty(shape, np.float32)
    lines[:, 0::2], lines[:, 1::2] = panel[0, :, :-1], panel[1, :, : length // 2]
    return lines.ravel()
