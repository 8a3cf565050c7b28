"""Reads a selection from groups, which cut the flattened array into equal lengths.

The last axes form a *run* as long as their picks leave no gap that could hold a group. A run is
decoded whole and then sliced, so positions are worked out for runs and not for values.
"""

import math
from bisect import bisect_left
from itertools import product

import numpy as np

from skquant._arrays.coder import GroupDecoder
from skquant._arrays.indexing.selection import Axis, as_array, counted_from, take
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans

_RUNS_AT_ONCE = 1 << 15
_VALUES_AT_ONCE = 1 << 17  # so that they are still in cache when they are copied


def read_groups(decoder: GroupDecoder, axes: list[Axis], out: Array, rows: Array | None) -> None:
    """A `Fill`."""
    strides = [math.prod(axis.length for axis in axes[i + 1 :]) for i in range(len(axes))]
    picks, reader = [axis.picks for axis in axes], _RunReader(decoder)
    n_leading, length = len(axes), 1  # of a run
    while n_leading > (0 if rows is None else 1):
        along, stride = picks[n_leading - 1], strides[n_leading - 1]
        if _longest_step(along) * stride - length >= decoder.group_size:
            break
        n_leading, length = n_leading - 1, length + int(along[-1] - along[0]) * stride
        if length > _VALUES_AT_ONCE:
            for place in product(*(range(len(along)) for along in picks[:n_leading])):
                start = sum(int(picks[k][i]) * strides[k] for k, i in enumerate(place))
                target = out[place if rows is None else (rows[place[0]], *place[1:])]
                reader.read_long(start, picks[n_leading:], strides[n_leading:], target)
            return
    run = _Run(picks[n_leading:], strides[n_leading:])
    runs, per_row = out.reshape(-1, *out.shape[n_leading:]), math.prod(out.shape[1:n_leading])
    for batch in spans(math.prod(map(len, picks[:n_leading])), _RUNS_AT_ONCE):
        starts = _starts(picks[:n_leading], strides, batch)
        if rows is None:
            reader.read(starts, run, runs[batch])
        elif per_row == 1:
            reader.read(starts, run, runs, rows[batch])
        else:
            row, within = np.divmod(np.arange(batch.start, batch.stop), per_row)
            reader.read(starts, run, runs, rows[row] * per_row + within)


def _longest_step(picks: range | Array) -> int:
    if isinstance(picks, range):
        return picks.step if len(picks) > 1 else 0
    pieces = (picks[i : i + _RUNS_AT_ONCE + 1] for i in range(0, len(picks) - 1, _RUNS_AT_ONCE))
    return max(int((piece[1:] - piece[:-1]).max()) for piece in pieces)


def _starts(picks: list[range | Array], strides: list[int], batch: slice) -> Array:
    """The flat positions of a batch of the combinations of ``picks``."""
    if len(picks) == 1:
        return as_array(picks[0][batch]) * strides[0]
    rest = np.arange(batch.start, batch.stop, dtype=np.int64)
    starts = np.zeros_like(rest)
    for along, stride in reversed(list(zip(picks, strides, strict=False))):
        rest, places = np.divmod(rest, len(along))
        picked = along.start + along.step * places if isinstance(along, range) else along[places]
        starts += stride * picked
    return starts


class _Run:
    """The box around the picks of the last axes."""

    def __init__(self, picks: list[range | Array], strides: list[int]) -> None:
        self._strides = strides
        self._sides = [int(along[-1] - along[0]) + 1 for along in picks]
        self._index = [counted_from(int(along[0]), along) for along in picks]
        self.first = sum(
            int(along[0]) * stride for along, stride in zip(picks, strides, strict=True)
        )
        self.length = 1 + sum((n - 1) * s for n, s in zip(self._sides, strides, strict=True))

    def cut(self, values: Array, starts: Array) -> Array:
        """The picked values of the runs that begin at ``starts`` in the flat ``values``."""
        shape = len(values) - self.length + 1, *self._sides
        strides = [stride * values.itemsize for stride in (1, *self._strides)]
        windows = np.ndarray(shape, values.dtype, values, 0, strides)
        slices = [item if isinstance(item, slice) else slice(None) for item in self._index]
        runs = windows[(starts if len(starts) > 1 else slice(starts[0], starts[0] + 1), *slices)]
        for axis, item in enumerate(self._index, 1):
            if not isinstance(item, slice):
                runs = take(runs, axis, item)
        return runs


class _RunReader:
    """Takes runs in ascending order, and keeps the last group, which the next call may share."""

    def __init__(self, decoder: GroupDecoder) -> None:
        self._decoder, self._size = decoder, decoder.group_size
        self._last_number, self._last_group = -1, np.empty(0)

    def read_long(
        self, start: int, picks: list[range | Array], strides: list[int], out: Array
    ) -> None:
        """One run, in pieces along its first axis."""
        done, reach = 0, max(_VALUES_AT_ONCE // strides[0], 1)
        while done < len(out):
            stop = bisect_left(picks[0], picks[0][done] + reach, done)
            batch, done = slice(done, stop), stop
            run = _Run([picks[0][batch], *picks[1:]], strides)
            self.read(np.array([start], np.int64), run, out[np.newaxis, batch])

    def read(self, origins: Array, run: _Run, out: Array, targets: Array | None = None) -> None:
        """Into ``out[targets]``, or all of ``out``."""
        starts = origins + run.first
        firsts = starts // self._size
        n_whole, rest = divmod(run.length, self._size)
        if not rest and out[0].size == run.length and (firsts * self._size == starts).all():
            self._read_whole_groups(firsts, n_whole, out, targets)
            return
        lasts = (starts + (run.length - 1)) // self._size
        # Of each run's groups, those that the run before has not brought in.
        counts = lasts - np.maximum(firsts - 1, np.append(-1, lasts[:-1]))
        ends, done = counts.cumsum(), 0
        while done < len(starts):
            stop = int(ends.searchsorted(ends[done] + _VALUES_AT_ONCE // self._size, "right"))
            counts[done] = lasts[done] - firsts[done] + 1
            batch, done = slice(done, stop), stop
            skipped = lasts[batch] + 1 - counts[batch].cumsum()  # groups, before each run
            numbers = skipped.repeat(counts[batch])
            values = self._decode(numbers + np.arange(len(numbers)))
            picked = run.cut(values, starts[batch] - skipped * self._size)
            out[batch if targets is None else targets[batch]] = picked

    def _read_whole_groups(
        self, firsts: Array, n_groups: int, out: Array, targets: Array | None
    ) -> None:
        for batch in spans(len(firsts), _VALUES_AT_ONCE // self._size // n_groups):
            numbers = (firsts[batch] + np.arange(n_groups)[:, np.newaxis]).T.ravel()
            if targets is None:
                self._decoder.decode_listed(numbers, out[batch].reshape(-1, self._size))
            else:
                out[targets[batch]] = self._decode(numbers).reshape(-1, *out.shape[1:])

    def _decode(self, numbers: Array) -> Array:
        groups = np.empty((len(numbers), self._size), self._decoder.dtype)
        n_known = int(numbers[0] == self._last_number)
        if n_known:
            groups[0] = self._last_group
        if n_known < len(numbers):
            self._decoder.decode_listed(numbers[n_known:], groups[n_known:])
        self._last_number, self._last_group = numbers[-1], groups[-1].copy()
        return groups.reshape(-1)
