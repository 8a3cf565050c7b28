"""What a cheap sample says of an array: its common offset, and whether it mixes units."""

import math

import numpy as np

from skquant._arrays.fixed_rate.floats import FlatSource
from skquant._kernels.types import GROUP, Array
from skquant._plumbing.errors import warn_mismatch
from skquant._plumbing.pieces import PIECE, spans

_OFFSET_SAMPLE = 1023
_FEWEST_FOR_OFFSET = 32

_POOLS, _FEWEST_ROWS, _WINDOWS = 48, 8, 8
_FEWEST_NON_ZERO = 4  # a column that is nearly always silent is not in another unit
_SWAMPED = 1 / 20  # of its neighbours' size: such a column gets 26 dB less than they do
_SHARE_SWAMPED = 0.05


def common_offset(source: FlatSource) -> tuple[float, float]:
    """The median of a sample, which an outlier cannot move; for complex data, of each part."""
    sample = source.sample(_scattered(source.length // source.parts, _OFFSET_SAMPLE))
    sample = _finite_rows(sample)
    if len(sample) < _FEWEST_FOR_OFFSET:  # the array is small, or mostly missing
        parts = [sample]
        for span in spans(source.length, PIECE):
            found = _finite_rows(source.read(span)[0].reshape(-1, source.parts))
            parts.append(found[_scattered(len(found), _FEWEST_FOR_OFFSET)])
        sample = np.concatenate(parts)
    sample = sample[sample.any(axis=1)]  # silent groups need no offset, so they have no say
    if not len(sample):
        return 0.0, 0.0
    median = np.sort(sample, axis=0)[len(sample) // 2]
    return float(median[0]), float(median[-1])


def warn_of_mixed_units(source: FlatSource, offset: tuple[float, float]) -> None:
    """Warn if columns are far smaller than the neighbours that share their groups."""
    n_rows = math.prod(source.shape[:-1])
    if n_rows < _FEWEST_ROWS or source.shape[-1] < 2:
        return
    n_columns = source.shape[-1]
    width = min(n_columns, GROUP)
    firsts = np.linspace(0, n_columns - width, min(-(-n_columns // width), _WINDOWS)).astype(int)
    columns = firsts[:, np.newaxis] + np.arange(width)
    rows = _scattered(n_rows, _POOLS * (GROUP // width))
    values = source.sample(np.add.outer(rows * n_columns, columns))
    with np.errstate(all="ignore"):
        swamped = _swamped_columns(values, np.array(offset[: source.parts]))
    if swamped.mean() >= _SHARE_SWAMPED:
        # The text is fixed, so that Python shows it once for all the chunks of a store.
        warn_mismatch(
            "The array's columns (its last axis) differ in scale: some are over "
            f"{1 / _SWAMPED:.0f} times smaller than their neighbours. The error follows the "
            "largest values nearby, so these columns lose most of their accuracy. For a table in "
            "mixed units, use SplineCompandingQuantizer or LloydMaxQuantizer, which scale each "
            "column on its own."
        )


def _swamped_columns(values: Array, offset: Array) -> Array:
    """From values of shape (rows, windows, columns of a window, parts)."""
    n_rows, n_windows, width, _ = values.shape
    values = np.where(np.isfinite(values), values, np.nan)
    present = ~np.isnan(values)
    non_zero = present & (values != 0)
    unit = np.median(np.abs(values[non_zero])) if non_zero.any() else 1
    values, offset = values / unit, offset / unit
    # Like a group, each mean is taken about zero or the offset, whichever gives less.
    squares = np.where(present, np.square([values, values - offset]), 0)

    pool = min(GROUP // width, n_rows)  # rows that make up about one group
    pooled = squares[:, : n_rows // pool * pool].reshape(
        2, -1, pool, n_windows, width * len(offset)
    )
    neighbours = np.median(pooled.mean(axis=(2, 4)).min(axis=0), axis=0)[:, np.newaxis]

    ranges = (np.fmax.reduce(values) - np.fmin.reduce(values)).max(axis=-1)
    own = (squares.sum(axis=(1, 4)) / present.sum(axis=(0, 3))).min(axis=0)
    is_small = np.maximum(own, (ranges / 4) ** 2) < _SWAMPED**2 * neighbours
    return is_small & (ranges > 0) & (non_zero.any(axis=-1).sum(axis=0) >= _FEWEST_NON_ZERO)


def _scattered(length: int, count: int) -> Array:
    """Positions by the golden ratio, which no period in the data lines up with."""
    if length <= count:
        return np.arange(length)
    return np.sort((np.arange(count) * 0.6180339887498949 % 1 * length).astype(np.intp))


def _finite_rows(values: Array) -> Array:
    return values[np.isfinite(values).all(axis=1)]
