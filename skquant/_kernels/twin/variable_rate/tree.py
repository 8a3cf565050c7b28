"""Wavelet packets: the bands that a tree of splits makes of a tile, and how a tree is grown."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skquant._kernels.twin.variable_rate import lifting
from skquant._kernels.twin.variable_rate.costs import COST_OF_A_BIT, cost_of
from skquant._kernels.twin.variable_rate.lifting import FILTERS
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import AXES, DAMAGED, MAX_TREE_NODES, SplitPolicy

Shape = tuple[int, ...]

_LEAF = 0
_TRIAL_VALUES, _TRIAL_STRIP, _MOST_TRIALS = 512, 16, 32
_SCATTERING = 0x9E3779B9, 0x6A09E667, 0xBB67AE85


class Subband(NamedTuple):
    at: int  # where it lies among the bands
    places: tuple[range, ...]  # in the tile, that it stands for

    @classmethod
    def whole(cls, shape: Shape) -> "Subband":
        return cls(0, tuple(map(range, shape)))

    @property
    def shape(self) -> Shape:
        return tuple(map(len, self.places))

    @property
    def span(self) -> slice:
        return slice(self.at, self.at + math.prod(self.shape))

    def lines(self, axis: int) -> tuple[int, int, int]:
        return math.prod(self.shape[:axis]), self.shape[axis], math.prod(self.shape[axis + 1 :])

    def halves(self, axis: int) -> tuple["Subband", "Subband"]:
        before, own, after = self.places[:axis], self.places[axis], self.places[axis + 1 :]
        low = Subband(self.at, (*before, own[0::2], *after))
        return low, Subband(low.span.stop, (*before, own[1::2], *after))


def list_nodes(shape: Shape, nodes: Array) -> list[tuple[Subband, int]]:
    """Each node with its band, in pre-order. Empty if they are not a tree."""
    waiting, found = [Subband.whole(shape)], []
    for node in nodes.tolist():
        if not waiting or node > AXES * len(FILTERS):
            return []
        found.append((band := waiting.pop(), node))
        if node != _LEAF:
            if band.shape[(node - 1) % AXES] < 2:
                return []
            waiting += band.halves((node - 1) % AXES)[::-1]
    return [] if waiting else found


def list_leaves(shape: Shape, nodes: Array) -> list[Subband]:
    return [band for band, node in list_nodes(shape, nodes) if node == _LEAF]


def split_bands(values: Array, shape: Shape, nodes: Array) -> int:
    """Replace a flat tile by its bands. Returns DAMAGED if the nodes are not a tree."""
    found = list_nodes(shape, nodes)
    for band, node in found:
        _split(values, band, node)
    return len(found) or DAMAGED


def join_bands(values: Array, shape: Shape, nodes: Array) -> int:
    """The inverse of `split_bands`."""
    found = list_nodes(shape, nodes)
    for band, node in reversed(found):
        if node != _LEAF:
            chosen, axis = divmod(node - 1, AXES)
            values[band.span] = lifting.join_lines(
                values[band.span], band.lines(axis), FILTERS[chosen]
            )
    return len(found) or DAMAGED


def grow_tree(values: Array, shape: Shape, policy: SplitPolicy, nodes: Array) -> int:
    """Split wherever that pays, write the nodes, and return their number."""
    waiting, n_nodes = [Subband.whole(shape)], 0
    while waiting:
        has_room = n_nodes + len(waiting) < MAX_TREE_NODES
        band = waiting.pop()
        node = nodes[n_nodes] = _best_split(values[band.span], band, policy) if has_room else _LEAF
        n_nodes += 1
        if node != _LEAF:
            _split(values, band, node)
            waiting += band.halves((node - 1) % AXES)[::-1]
    return n_nodes


def _split(values: Array, band: Subband, node: int) -> None:
    if node != _LEAF:
        chosen, axis = divmod(node - 1, AXES)
        values[band.span] = lifting.split_lines(
            values[band.span].reshape(band.lines(axis)), FILTERS[chosen]
        )


def _best_split(values: Array, band: Subband, policy: SplitPolicy) -> int:
    if len(values) < min(policy.smallest_split, 16 + band.at // 16):
        return _LEAF

    def saving(node: int) -> int:
        chosen, axis = divmod(node - 1, AXES)
        return _saving_of(values.reshape(band.lines(axis)), FILTERS[chosen], policy)

    first = 1 + AXES * policy.reversible
    savings = {first + axis: saving(first + axis) for axis in range(AXES) if band.shape[axis] > 1}
    best = max(savings, key=savings.__getitem__)
    if policy.reversible:
        savings |= {node: saving(node) for node in (best + AXES, best + 2 * AXES)}
        best = max(savings, key=savings.__getitem__)
    pays = savings[best] > 100 * COST_OF_A_BIT + policy.level_penalty * len(values)
    peak = np.fmax.reduce(np.abs(values), initial=0)
    return best if pays and peak < (2**21 if policy.reversible else 2**23) else _LEAF


def _saving_of(lines: Array, chosen: lifting.Filter, policy: SplitPolicy) -> int:
    saving = sampled = 0
    for box in _trial_boxes(lines, policy):
        panel = lifting.with_edges(box[:, 0::2], box[:, 1::2])
        saving += _cost_of_halves(panel, np.float32(1))
        lifting.run_filter(panel, chosen, undo=False)
        saving -= _cost_of_halves(panel, chosen.gain)
        sampled += box.size
    return int(np.sign(saving)) * (abs(saving) * lines.size // sampled)


def _cost_of_halves(panel: Array, gain: np.float32) -> int:
    return cost_of(panel[0], gain) + cost_of(panel[1], np.float32(1) / gain)


def _trial_boxes(lines: Array, policy: SplitPolicy) -> Iterator[Array]:
    inner = min(lines.shape[2], max(_TRIAL_STRIP, _TRIAL_VALUES // lines.shape[1]))
    length = min(lines.shape[1], _TRIAL_VALUES // inner // 2 * 2)
    box = min(len(lines), _TRIAL_VALUES // (inner * length)), length, inner
    n_trials = min(
        2 + lines.size // policy.values_per_trial, lines.size // math.prod(box), _MOST_TRIALS
    )
    for trial in range(n_trials):
        line, row, column = (
            (multiplier * trial + 2**31) % 2**32 * (whole - own + 1) >> 32
            for multiplier, whole, own in zip(_SCATTERING, lines.shape, box, strict=True)
        )
        yield lines[line:, row & ~1 :, column:][: box[0], :length, :inner]
