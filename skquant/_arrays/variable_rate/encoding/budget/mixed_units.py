"""Warns where noise that is spread evenly drowns the small columns of a table."""

import numpy as np

from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.source import Source
from skquant._arrays.variable_rate.encoding.samples import scattered
from skquant._kernels.types import Array
from skquant._plumbing.errors import warn_mismatch

_FEWEST_ROWS, _SAMPLE_ROWS, _SAMPLE_COLUMNS = 8, 64, 256
# A column is lost if its spread is under this share of the typical column's, and under this many
# times the noise, which is 10 dB. The warning needs this share of the columns to be lost.
_SMALL, _LOST, _LEAST_SHARE = 1 / 10, 3, 0.02


def warn_of_lost_columns(source: Source, extents: tuple[Extent, ...], noise: float) -> None:
    """``noise`` is the root mean square error of the whole array."""
    source = source.squeezed()
    if len(source.shape) != 2 or source.shape[0] < _FEWEST_ROWS:
        return
    rows, columns = (
        _sample_positions(source.shape[0], _SAMPLE_ROWS),
        _sample_positions(source.shape[1], _SAMPLE_COLUMNS),
    )

    def read(columns: Array) -> Array:
        """In units of the noise, with NaN for what is not ordinary."""
        table = real_parts(source.box(np.ix_(rows, columns)))[0]
        ordinary = np.isfinite(table) & ~np.isin(table, extents[0].markers)
        return np.where(ordinary, table.astype(np.float64) / noise, np.nan)

    table = read(columns)
    spreads = _spreads(table)
    # A column that is nearly always 0 is not in another unit.
    is_used = (spreads > 0) & (np.count_nonzero(np.abs(table) > 0, axis=0) >= len(rows) / 4)
    typical = np.sqrt(np.sum(spreads**2) / max(np.count_nonzero(spreads), 1))
    if np.mean(is_used & (spreads < min(_LOST, _SMALL * typical))) < _LEAST_SHARE:
        return
    # Nor is the dark edge of an image. An image or a field shows in columns that resemble the next.
    changes = _spreads(read((columns + 1) % source.shape[1]) - table)
    if np.mean(changes < spreads / 2) < 0.5:
        warn_mismatch(
            "The array's columns differ in scale. min_sqnr and max_bits spread the noise evenly, "
            "so the small columns are lost in it. For a table in mixed units, use bits, which "
            "gives each column its own scale."
        )


def _spreads(table: Array) -> Array:
    """Each column's standard deviation without NaN. Unlike `np.nanstd`, it takes an empty one."""
    is_present = table == table
    counts = np.maximum(np.count_nonzero(is_present, axis=0), 1)
    means = np.where(is_present, table, 0).sum(axis=0) / counts
    spreads: Array = np.sqrt(np.square(np.where(is_present, table - means, 0)).sum(axis=0) / counts)
    return spreads


def _sample_positions(length: int, count: int) -> Array:
    places = scattered(length)
    return places[:: max(len(places) // count, 1)]
