"""Picks in any order and with repeats, as ascending distinct ones and the way back."""

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.pieces import PIECE, spans


class Shuffle:
    def __init__(self, picks: Array, length: int) -> None:
        """The ``picks`` are flat, and from 0 to below ``length``."""
        self.size = len(picks)
        shift = self.size.bit_length()
        if length << shift < 2**63:  # a sort that carries the places along beats an argsort
            keys = picks << shift | np.arange(self.size)
            keys.sort()
            ascending, self._places = keys >> shift, keys & (1 << shift) - 1
        else:
            self._places = picks.argsort()
            ascending = picks[self._places]
        self._is_new = np.empty(self.size, bool)
        self._is_new[0] = True
        np.not_equal(ascending[1:], ascending[:-1], out=self._is_new[1:])
        self.distinct = ascending[self._is_new]
        self.homes = self._places[self._is_new]  # a place of each distinct pick

    def inverse(self) -> Array:
        """For each pick, which of the distinct ones it is."""
        inverse = np.empty(self.size, np.int64)
        inverse[self._places] = self._is_new.cumsum() - 1
        return inverse

    def copy_repeats(self, rows: Array) -> None:
        """Fill the other rows from those at the `homes`."""
        repeats = np.flatnonzero(~self._is_new)
        sources = self.homes[repeats - np.arange(1, len(repeats) + 1)]
        for batch in spans(len(repeats), PIECE // rows[0].size):
            rows[self._places[repeats[batch]]] = rows[sources[batch]]
