"""Chooses a plane's tree greedily, from trials on samples, and splits the plane as it goes."""

import math
from collections.abc import Iterator

import numpy as np

from skquant._kernels.twin.variable_rate.encoder import tuning
from skquant._kernels.twin.variable_rate.encoder.costs import COST_OF_A_BIT, cost_of
from skquant._kernels.twin.variable_rate.format.lifting import (
    FILTERS,
    REVERSIBLE_5_3,
    SCALED_9_7,
    lift_buffer,
    run_filter,
    split_band,
)
from skquant._kernels.twin.variable_rate.format.tree import (
    LEAF,
    N_FILTERS,
    Shape,
    Subband,
    axis_of,
    filter_of,
    split_node,
)
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import AXES, MAX_TREE_NODES, SplitPolicy

MAX_REVERSIBLE_PEAK, MAX_SCALED_PEAK = 2**21, 2**23
SLAB_STRIDE, ROW_STRIDE, COLUMN_STRIDE = 0x9E3779B9, 0x6A09E667, 0xBB67AE85


def grow_tree(numbers: Array, shape: Shape, policy: SplitPolicy, nodes: Array) -> int:
    """Split a flat plane wherever that pays, write the nodes, and return their number."""
    limit = MAX_REVERSIBLE_PEAK if policy.reversible else MAX_SCALED_PEAK
    waiting, n_nodes = [Subband.root(shape)], 0
    while waiting:
        is_full = n_nodes + len(waiting) == MAX_TREE_NODES
        band = waiting.pop()
        may_split = not is_full and _is_worth_a_trial(band, policy)
        node = _best_split(numbers[band.span], band, policy) if may_split else LEAF
        if node != LEAF and np.fmax.reduce(np.abs(numbers[band.span]), initial=0) >= limit:
            node = LEAF
        nodes[n_nodes] = node
        n_nodes += 1
        if node != LEAF:
            split_band(numbers, band, node)
            waiting += band.halves(axis_of(node))[::-1]
    return n_nodes


def _is_worth_a_trial(band: Subband, policy: SplitPolicy) -> bool:
    smallest = tuning.MIN_SPLIT_SIZE + band.at // tuning.SPLIT_SIZE_RAMP
    return math.prod(band.shape) >= min(policy.smallest_split, smallest)


def _best_split(numbers: Array, band: Subband, policy: SplitPolicy) -> int:
    """Return the split that saves most, if it saves enough, and otherwise LEAF."""
    first_filter = REVERSIBLE_5_3 if policy.reversible else SCALED_9_7
    nodes = [split_node(axis, first_filter) for axis in range(AXES) if band.shape[axis] > 1]
    savings = {node: _estimate_saving(numbers, band, node, policy) for node in nodes}
    if policy.reversible:
        axis = axis_of(max(savings, key=savings.__getitem__))
        nodes = [split_node(axis, other) for other in range(first_filter + 1, N_FILTERS)]
        savings |= {node: _estimate_saving(numbers, band, node, policy) for node in nodes}
    best = max(savings, key=savings.__getitem__)
    needed = tuning.BITS_PER_BAND * COST_OF_A_BIT + policy.level_penalty * len(numbers)
    return best if savings[best] > needed else LEAF


def _estimate_saving(numbers: Array, band: Subband, node: int, policy: SplitPolicy) -> int:
    """Estimate what a split saves on the whole band, from trials on a few boxes of it."""
    wavelet = FILTERS[filter_of(node)]
    saving = sampled = 0
    for box in _trial_boxes(numbers.reshape(band.slabs_along(axis_of(node))), policy):
        buffer = lift_buffer(box[:, 0::2], box[:, 1::2])
        saving += _cost_of_halves(buffer, np.float32(1))
        run_filter(buffer, wavelet, undo=False)
        saving -= _cost_of_halves(buffer, wavelet.gain)
        sampled += box.size
    return int(np.sign(saving)) * (abs(saving) * len(numbers) // sampled)  # towards zero, as in C


def _cost_of_halves(buffer: Array, gain: np.float32) -> int:
    return cost_of(buffer[0], gain) + cost_of(buffer[1], np.float32(1) / gain)


def _trial_boxes(slabs: Array, policy: SplitPolicy) -> Iterator[Array]:
    width = min(slabs.shape[2], max(tuning.MIN_TRIAL_WIDTH, tuning.TRIAL_SIZE // slabs.shape[1]))
    length = min(slabs.shape[1], tuning.TRIAL_SIZE // width // 2 * 2)
    count = min(len(slabs), tuning.TRIAL_SIZE // (width * length))
    n_boxes, n_seen = slabs.size // (box_size := count * length * width), 0
    wanted = tuning.MIN_TRIALS + slabs.size // policy.values_per_trial
    n_trials = min(wanted, n_boxes, tuning.MAX_TRIALS)
    for trial in range(n_boxes):
        # Where most of a band is holes, trials go on until they have met enough numbers.
        if trial >= n_trials and 2 * n_seen >= n_trials * box_size:
            return
        slab = _trial_position(trial, SLAB_STRIDE, slabs.shape[0] - count)
        row = _trial_position(trial, ROW_STRIDE, slabs.shape[1] - length) & ~1
        column = _trial_position(trial, COLUMN_STRIDE, slabs.shape[2] - width)
        box = slabs[slab : slab + count, row : row + length, column : column + width]
        n_seen += int(np.count_nonzero(box == box))
        yield box


def _trial_position(trial: int, stride: int, last: int) -> int:
    return (stride * trial + 2**31) % 2**32 * (last + 1) >> 32
