"""Sums along both sides of a matrix, in the order of ``c/fixed_rate/lines.h``."""

import numpy as np

from skquant._kernels.fixed_rate_types import Ordinary
from skquant._kernels.twin.fixed_rate.groups import sum_by_halves
from skquant._kernels.types import Array

_LANES = 8


def line_sums(
    x: Array,
    ordinary: Ordinary,
    has_holes: bool,
    row_frame: Array,
    column_frame: Array,
    row_sums: Array,
    column_sums: Array,
) -> None:
    """Write each row's and column's count of ordinary values, and their residuals' sum and energy.

    A frame is a row of offsets and a row of gains. Without ``has_holes``, every value counts
    as ordinary.
    """
    row_offsets, row_gains = row_frame[..., np.newaxis]
    for start in range(0, len(x), step := max(1, (1 << 15) // x.shape[1])):
        rows = slice(start, start + step)
        terms = np.zeros((3, len(x[rows]), -(-x.shape[1] // _LANES) * _LANES))
        counts, residuals, squares = own = terms[..., : x.shape[1]]
        with np.errstate(all="ignore"):
            values = x[rows].astype(np.float64)
            counts[:] = present = ordinary.holds(values) if has_holes else np.True_
            centred = values - row_offsets[rows] - column_frame[0]
            np.copyto(residuals, centred * row_gains[rows] * column_frame[1], where=present)
            np.square(residuals, out=squares)
            # Unlike `sum`, `cumsum` is sure to add in order.
            lanes = terms.reshape(3 * len(values), -1, _LANES).cumsum(axis=1)[:, -1]
            row_sums[:, rows] = sum_by_halves(lanes).reshape(3, -1)
            own[:, 0] += column_sums if start else 0
            column_sums[:] = own.cumsum(axis=1)[:, -1]
