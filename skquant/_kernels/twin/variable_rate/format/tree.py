"""The tree of splits that cuts a plane into bands."""

import math
from typing import NamedTuple

from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import AXES, MAX_TREE_NODES

Shape = tuple[int, ...]

LEAF, N_FILTERS = 0, 4


def split_node(axis: int, filter_number: int) -> int:
    return 1 + axis + AXES * filter_number


def axis_of(node: int) -> int:
    return (node - 1) % AXES


def filter_of(node: int) -> int:
    return (node - 1) // AXES


class Subband(NamedTuple):
    """A band, at a leaf of the tree or on the way to one."""

    at: int  # where it lies among the bands
    places: tuple[range, ...]  # along each axis of the plane, those that it stands for

    @classmethod
    def root(cls, shape: Shape) -> "Subband":
        return cls(0, tuple(map(range, shape)))

    @property
    def shape(self) -> Shape:
        return tuple(map(len, self.places))

    @property
    def span(self) -> slice:
        return slice(self.at, self.at + math.prod(self.shape))

    def slabs_along(self, axis: int) -> tuple[int, int, int]:
        """The band's shape with the axes before ``axis`` merged, and those after it."""
        return math.prod(self.shape[:axis]), self.shape[axis], math.prod(self.shape[axis + 1 :])

    def halves(self, axis: int) -> tuple["Subband", "Subband"]:
        before, along, after = self.places[:axis], self.places[axis], self.places[axis + 1 :]
        low = Subband(self.at, (*before, along[0::2], *after))
        return low, Subband(low.span.stop, (*before, along[1::2], *after))


def list_nodes(shape: Shape, nodes: Array) -> list[tuple[Subband, int]]:
    """List each node with its band, in pre-order; or nothing, if they are not a valid tree."""
    waiting, found = [Subband.root(shape)], []
    for node in nodes.tolist():
        if not waiting or filter_of(node) >= N_FILTERS:
            return []
        found.append((band := waiting.pop(), node))
        if node != LEAF:
            if band.shape[axis_of(node)] < 2:
                return []
            waiting += band.halves(axis_of(node))[::-1]
    return [] if waiting or len(found) > MAX_TREE_NODES else found


def list_leaves(shape: Shape, nodes: Array) -> list[Subband]:
    return [band for band, node in list_nodes(shape, nodes) if node == LEAF]
