"""Reduces any NumPy index to ascending picks along each axis, and a rearrangement."""

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skquant._arrays.indexing.shuffle import Shuffle
from skquant._kernels.types import Array


class Axis(NamedTuple):
    """One of the array's axes, or adjacent ones that are flattened together."""

    shape: tuple[int, ...]
    picks: range | Array

    @property
    def length(self) -> int:
        return math.prod(self.shape)


# Writes every combination of the picks into a block. The last argument, unless it is None, says
# which row of the block each pick of the first axis goes to.
Fill = Callable[[list[Axis], Array, Array | None], None]


class Selection:
    """An index as `axes` whose picks ascend strictly. An empty result has none."""

    def __init__(self, shape: tuple[int, ...], index: Any) -> None:
        # NumPy itself judges the index, on an array whose elements all share one byte.
        outline = np.ndarray(shape, bool, b"\0", 0, (0,) * len(shape))[index]
        self.shape, self._is_scalar = outline.shape, not isinstance(outline, np.ndarray)
        del outline
        self.axes: list[Axis] = []
        if 0 in self.shape:
            return
        items = [_as_item(item) for item in (index if isinstance(index, tuple) else (index,))]
        axes, self._arrays, self._n_between = _join_arrays(_spread(items, shape or (1,)))
        self._arrays_lead = _are_apart(items)
        self._orders: list[Shuffle | slice | None] = []
        for lengths, picks in axes:
            ascending, order = _sort(picks, math.prod(lengths))
            self._orders.append(order)
            self.axes.append(Axis(lengths, ascending))

    def gather(self, fill: Fill, dtype: np.dtype) -> Any:
        """NumPy's result."""
        if not self.axes:
            return np.empty(self.shape, dtype)
        orders, lengths = self._orders, [len(axis.picks) for axis in self.axes]
        if isinstance(shuffle := orders[0], Shuffle):
            # Rows go straight to their places, which saves a second block and its page faults.
            block, orders = np.empty((shuffle.size, *lengths[1:]), dtype), [None, *orders[1:]]
            fill(self.axes, block, shuffle.homes)
            shuffle.copy_repeats(block)
        else:
            fill(self.axes, block := np.empty(lengths, dtype), None)
        for axis, order in enumerate(orders):
            if order is not None:
                block = take(block, axis, order.inverse() if isinstance(order, Shuffle) else order)
        if self._arrays and self._arrays_lead:
            last = self._arrays[-1]
            split = *block.shape[:last], -1, self._n_between, *block.shape[last + 1 :]
            block = np.moveaxis(block.reshape(split), self._arrays, range(len(self._arrays)))
        result = np.ascontiguousarray(block).reshape(self.shape)
        return result[()] if self._is_scalar else result


def take(values: Array, axis: int, picks: slice | Array) -> Array:
    if isinstance(picks, slice):
        return values[(slice(None),) * axis + (picks,)]
    return values.take(picks, axis)


def counted_from(start: int, picks: range | Array) -> slice | Array:
    """Ascending picks, as an index into what begins at ``start``."""
    if isinstance(picks, range):
        return slice(picks.start - start, picks.stop - start, picks.step)
    return picks - start


def as_array(picks: range | Array) -> Array:
    if isinstance(picks, range):
        return np.arange(picks.start, picks.stop, picks.step, dtype=np.int64)
    return picks


def _as_item(item: Any) -> Any:
    """None, an ellipsis, a slice, an int or an array, tried in NumPy's order."""
    if item is None or item is Ellipsis or isinstance(item, slice):
        return item
    if not isinstance(item, bool | np.bool_ | np.ndarray):
        with suppress(Exception):
            return operator.index(item)
    return np.asarray(item)


def _width(item: Any) -> int:
    """How many axes an item uses up."""
    if isinstance(item, np.ndarray) and item.dtype == bool:
        return item.ndim
    return int(item is not None and item is not Ellipsis)


def _spread(items: list[Any], shape: tuple[int, ...]) -> list[Axis]:
    """Gives each item its axes. An array of one element counts as an integer."""
    axes, at, n_spare = [], 0, len(shape) - sum(map(_width, items))
    for item in items:
        if item is Ellipsis:
            axes += [Axis((length,), range(length)) for length in shape[at : at + n_spare]]
            at += n_spare
        elif width := _width(item):
            lengths, at = shape[at : at + width], at + width
            axes.append(Axis(lengths, _picks(item, math.prod(lengths))))
    return axes + [Axis((length,), range(length)) for length in shape[at:]]


def _picks(item: Any, length: int) -> range | Array:
    if isinstance(item, np.ndarray):
        if item.dtype == bool:
            item = np.flatnonzero(item)
        elif (item := item.astype(np.int64, copy=False)).min() < 0:
            item = item % length
        if item.size > 1:
            return item
        item = item.item()
    picks = range(length)[item if isinstance(item, slice) else slice(item, item + 1 or None)]
    return picks if len(picks) > 1 else range(picks.start, picks.start + 1)


def _are_apart(items: list[Any]) -> bool:
    """NumPy puts the arrays' axes first if anything stands between its arrays and integers."""
    places = [i for i, item in enumerate(items) if isinstance(item, int | np.ndarray)]
    return bool(places) and places[-1] - places[0] >= len(places)


def _join_arrays(axes: list[Axis]) -> tuple[list[Axis], list[int], int]:
    """Arrays that pick points together become one, with the slices between them.

    Returns the axes, which of them have arrays, and how many picks each point has become.
    """
    arrays = {i: axis.picks for i, axis in enumerate(axes) if isinstance(axis.picks, np.ndarray)}
    varying = [[i - a.ndim for i, n in enumerate(a.shape) if n > 1] for a in arrays.values()]
    if all(before[-1] < after[0] for before, after in pairwise(varying)):  # as from np.ix_
        return axes, list(arrays), 1
    first, stop = min(arrays), max(arrays) + 1
    points, between = np.zeros((2, 1), np.int64)
    for axis in axes[first:stop]:
        points, between = points * axis.length, between * axis.length
        if isinstance(axis.picks, range):
            between = np.add.outer(between, as_array(axis.picks)).ravel()
        else:
            points = points + axis.picks
    lengths = tuple(length for axis in axes[first:stop] for length in axis.shape)
    joined = Axis(lengths, np.add.outer(points.ravel(), between))
    return [*axes[:first], joined, *axes[stop:]], [first], len(between)


def _sort(picks: range | Array, length: int) -> tuple[range | Array, Shuffle | slice | None]:
    """The distinct picks, and what restores their order, if they need one."""
    if isinstance(picks, range):
        return (picks, None) if picks.step > 0 else (picks[::-1], slice(None, None, -1))
    picks, order = picks.ravel(), None
    if not (picks[1:] > picks[:-1]).all():
        order = Shuffle(picks, length)
        picks = order.distinct
    first, last = int(picks[0]), int(picks[-1])
    return range(first, last + 1) if last - first < len(picks) else picks, order
