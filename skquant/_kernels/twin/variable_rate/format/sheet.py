"""A band laid out as a matrix of cells, for coding a row at a time."""

import math
from typing import NamedTuple

import numpy as np

from skquant._kernels.types import Array

VECTOR = 8
FOLDED_WIDTH, MIN_SHEET_ROWS = 64, 16


class Sheet(NamedTuple):
    band_size: int
    width: int  # of the band as a matrix
    folds: int  # the pieces of that matrix, which lie side by side
    rows: int
    pitch: int  # the length of a row, with its padding
    slice_rows: int  # of each matrix in a band of three or more axes, and otherwise 0

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> "Sheet":
        lengths, size = [length for length in shape if length > 1], math.prod(shape)
        is_flat = len(lengths) < 2 or size // lengths[-1] < MIN_SHEET_ROWS
        width = 1 if is_flat else lengths[-1]
        folds = max(min(FOLDED_WIDTH // width, size // width // MIN_SHEET_ROWS), 1)
        rows, pitch = math.ceil(size // width / folds), math.ceil(folds * width / VECTOR) * VECTOR
        slice_rows = lengths[-2] if not is_flat and len(lengths) > 2 else 0
        return cls(size, width, folds, rows, pitch, slice_rows)

    def from_band(self, band: Array) -> Array:
        """Return the cells of a flat band, with NaN as padding."""
        folds = np.full((self.folds, self.rows, self.width), np.nan, np.float32)
        folds.ravel()[: self.band_size] = band
        cells = np.full((self.rows, self.pitch), np.nan, np.float32)
        cells[:, : self.folds * self.width] = np.hstack(list(folds))
        return cells

    def to_band(self, cells: Array) -> Array:
        folds = cells[:, : self.folds * self.width].reshape(self.rows, self.folds, self.width)
        return folds.swapaxes(0, 1).ravel()[: self.band_size]
