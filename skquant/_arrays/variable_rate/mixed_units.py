"""Warns where noise that is spread evenly drowns the small columns of a table."""

import numpy as np

from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.source import Source
from skquant._arrays.variable_rate.samples import scattered
from skquant._kernels.types import Array
from skquant._plumbing.errors import warn_mismatch

_FEWEST_ROWS, _SAMPLE_ROWS, _SAMPLE_COLUMNS = 8, 64, 256
_SMALL = 1 / 10  # of the columns' typical spread
_LOST = 3  # times the noise: under 10 dB
_LEAST_SHARE = 0.02


def warn_of_lost_columns(source: Source, extents: tuple[Extent, ...], noise: float) -> None:
    source = source.squeezed()
    if len(source.shape) != 2 or source.shape[0] < _FEWEST_ROWS:
        return
    rows, columns = _some(source.shape[0], _SAMPLE_ROWS), _some(source.shape[1], _SAMPLE_COLUMNS)

    def read(columns: Array) -> np.ma.MaskedArray:
        table = real_parts(source.box(np.ix_(rows, columns)))[0]
        ordinary = np.isfinite(table) & ~np.isin(table, extents[0].markers)
        return np.ma.array(table.astype(np.float64) / noise, mask=~ordinary)

    table = read(columns)
    spreads = table.std(axis=0).filled(0)
    # A column that is nearly always silent is not in another unit.
    is_lively = (spreads > 0) & (np.count_nonzero(table.filled(0), axis=0) >= len(rows) / 4)
    typical = np.sqrt(np.sum(spreads**2) / max(np.count_nonzero(spreads), 1))
    if np.mean(is_lively & (spreads < min(_LOST, _SMALL * typical))) < _LEAST_SHARE:
        return
    # Nor is the dark edge of an image or a field, where most columns resemble the next.
    changes = (read((columns + 1) % source.shape[1]) - table).std(axis=0).filled(0)
    if np.mean(changes < spreads / 2) < 0.5:
        warn_mismatch(
            "The array's columns differ in scale. min_sqnr and max_bits spread the noise evenly, "
            "so the small columns are lost in it. For a table in mixed units, use bits, which "
            "gives each column its own scale."
        )


def _some(length: int, count: int) -> Array:
    places = scattered(length)
    return places[:: max(len(places) // count, 1)]
