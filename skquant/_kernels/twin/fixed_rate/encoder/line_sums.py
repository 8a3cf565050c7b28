"""Sums along both sides of a matrix, in the order of ``c/fixed_rate/encoder/line_sums.h``."""

import numpy as np

from skquant._kernels.fixed_rate_types import Ordinary
from skquant._kernels.twin.fixed_rate.format.groups import sum_by_halves
from skquant._kernels.types import Array

_ROW_LANES = 8


def line_sums(
    x: Array,
    ordinary: Ordinary,
    has_holes: bool,
    row_affine: Array,
    column_affine: Array,
    row_sums: Array,
    column_sums: Array,
) -> None:
    """Write each row's and column's count of ordinary values, and their residuals' sum and energy.

    Each side's ``affine`` is a row of offsets and a row of gains, and a residual is the value less
    both offsets, times both gains. Without ``has_holes``, every value counts as ordinary.
    """
    row_offsets, row_gains = row_affine[..., np.newaxis]
    for start in range(0, len(x), step := max(1, (1 << 15) // x.shape[1])):
        rows = slice(start, start + step)
        terms = np.zeros((3, len(x[rows]), -(-x.shape[1] // _ROW_LANES) * _ROW_LANES))
        counts, residuals, squares = unpadded = terms[..., : x.shape[1]]
        with np.errstate(all="ignore"):
            values = x[rows].astype(np.float64)
            counts[:] = present = ordinary.holds(values) if has_holes else np.True_
            centred = values - row_offsets[rows] - column_affine[0]
            np.copyto(residuals, centred * row_gains[rows] * column_affine[1], where=present)
            np.square(residuals, out=squares)
            # Unlike `sum`, `cumsum` is sure to add in order.
            lanes = terms.reshape(3 * len(values), -1, _ROW_LANES).cumsum(axis=1)[:, -1]
            row_sums[:, rows] = sum_by_halves(lanes).reshape(3, -1)
            unpadded[:, 0] += column_sums if start else 0
            column_sums[:] = unpadded.cumsum(axis=1)[:, -1]
