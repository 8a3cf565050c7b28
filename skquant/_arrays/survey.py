"""What a cheap sample says of an array: its common offset, and whether it mixes units."""

import math

import numpy as np

from skquant._arrays.source import FlatSource
from skquant._core.mismatch import warn_mismatch
from skquant._core.parallel import PIECE, spans
from skquant._kernels.types import GROUP, Array

_OFFSET_SAMPLE = 1023
_FEWEST_FOR_OFFSET = 32

_ROWS, _FEWEST_ROWS, _WINDOWS = 48, 8, 8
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
    values = source.sample(np.add.outer(_scattered(n_rows, _ROWS) * n_columns, columns))

    with np.errstate(all="ignore"):
        sizes = np.abs(values / 2 - np.array(offset[: source.parts]) / 2).max(axis=-1)
        # Zeros are left out: a column that is mostly silent is not in another unit.
        counted = np.isfinite(sizes) & values.any(axis=-1)
        sizes = np.where(counted, sizes, 0)
        squares = np.square(sizes / np.median(sizes.max(axis=2), axis=0)[:, np.newaxis])
        neighbours = np.median(squares.mean(axis=2), axis=0)[:, np.newaxis]
        ratios = np.sqrt(squares.sum(axis=0) / counted.sum(axis=0) / neighbours)
    varies = np.where(counted, sizes, np.inf).min(axis=0) < sizes.max(axis=0)
    swamped = varies & (counted.sum(axis=0) >= _FEWEST_ROWS) & (ratios < _SWAMPED)
    if swamped.mean() >= _SHARE_SWAMPED:
        smallest = columns[swamped][np.argmin(ratios[swamped])]
        warn_mismatch(
            f"The columns of x (its last axis) differ in scale: some, such as column "
            f"{smallest}, are over {1 / _SWAMPED:.0f} times smaller than "
            "their neighbours. The error follows the largest values nearby, so these columns lose "
            "most of their accuracy. For a table in mixed units, use SplineCompandingQuantizer or "
            "LloydMaxQuantizer, which scale each column on its own."
        )


def _scattered(length: int, count: int) -> Array:
    """Positions by the golden ratio, which no period in the data lines up with."""
    if length <= count:
        return np.arange(length)
    return np.sort((np.arange(count) * 0.6180339887498949 % 1 * length).astype(np.intp))


def _finite_rows(values: Array) -> Array:
    return values[np.isfinite(values).all(axis=1)]
