"""The wavelet filters, and the transform of a whole plane.

C has two ways to lift, for speed. This is the buffered one, with a whole band in the buffer.
"""

from typing import NamedTuple

import numpy as np

from skquant._kernels.twin.variable_rate.format.tree import (
    LEAF,
    Shape,
    Subband,
    axis_of,
    filter_of,
    list_nodes,
)
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import DAMAGED


class Filter(NamedTuple):
    weights: tuple[float, ...]  # of the steps, which change the high and the low half in turn
    gain: np.float32 = np.float32(1)  # of the low half; 1 for a reversible filter


SCALED_9_7, REVERSIBLE_5_3 = 0, 1
_CDF_9_7 = -1.586134342, -0.05298011857, 0.8829110755, 0.4435068520
FILTERS = (
    Filter(_CDF_9_7, np.float32(1.149604399)),
    Filter((-0.5, 0.25)),
    Filter((-0.5,)),
    Filter(_CDF_9_7),
)


def split_bands(numbers: Array, shape: Shape, nodes: Array) -> int:
    """Replace a flat plane's numbers by its bands. Return the number of nodes, or DAMAGED."""
    found = list_nodes(shape, nodes)
    for band, node in found:
        if node != LEAF:
            split_band(numbers, band, node)
    return len(found) or DAMAGED


def join_bands(numbers: Array, shape: Shape, nodes: Array) -> int:
    """The inverse of `split_bands`."""
    found = list_nodes(shape, nodes)
    for band, node in reversed(found):
        if node != LEAF:
            _join_band(numbers, band, node)
    return len(found) or DAMAGED


def lift_buffer(low: Array, high: Array) -> Array:
    """Stack the two halves of some slabs, with rows of NaN after each slab."""
    buffer = np.full((2, len(low), low.shape[1] + 1, low.shape[2]), np.nan, np.float32)
    buffer[0, :, :-1], buffer[1, :, : high.shape[1]] = low, high
    return buffer


def run_filter(buffer: Array, wavelet: Filter, undo: bool) -> None:
    """Run a filter's steps on the buffer, or undo them. The gain is left to the caller."""
    steps = list(enumerate(wavelet.weights))
    for step, weight in reversed(steps) if undo else steps:
        target, a = buffer[1 - step % 2], buffer[step % 2]
        b = np.roll(a, 1 if step % 2 else -1, axis=1)
        total = np.where(a == a, a, b) + np.where(b == b, b, a)
        amount = np.float32(-weight if undo else weight) * np.where(total == total, total, 0)
        target += np.rint(amount) if wavelet.gain == 1 else amount


def split_band(numbers: Array, band: Subband, node: int) -> None:
    """Replace one band of the plane by its low half and then its high half."""
    wavelet = FILTERS[filter_of(node)]
    slabs = numbers[band.span].reshape(band.slabs_along(axis_of(node)))
    buffer = lift_buffer(slabs[:, 0::2], slabs[:, 1::2])
    run_filter(buffer, wavelet, undo=False)
    low, high = buffer[0, :, :-1], buffer[1, :, : slabs.shape[1] // 2]
    numbers[band.span] = np.append(low * wavelet.gain, high * (np.float32(1) / wavelet.gain))


def _join_band(numbers: Array, band: Subband, node: int) -> None:
    wavelet, axis = FILTERS[filter_of(node)], axis_of(node)
    low, high = (numbers[half.span].reshape(half.slabs_along(axis)) for half in band.halves(axis))
    buffer = lift_buffer(low * (np.float32(1) / wavelet.gain), high * wavelet.gain)
    run_filter(buffer, wavelet, undo=True)
    slabs = np.empty(band.slabs_along(axis), np.float32)
    slabs[:, 0::2], slabs[:, 1::2] = buffer[0, :, :-1], buffer[1, :, : high.shape[1]]
    numbers[band.span] = slabs.ravel()
