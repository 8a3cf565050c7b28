"""Finds the runs that a mask is stored as."""

import numpy as np

from skquant._kernels.types import Array


def find_runs(kinds: Array, length: int, width: int, values: Array, lengths: Array | None) -> int:
    """Return how many runs there are, once each kind is XORed with the one in the row above it.

    The kinds are a flat stack of matrices, of ``length`` rows and ``width`` columns. Unless
    ``lengths`` is None, each run's value is written, and its length less 1. Both arrays need room
    for all of the kinds.
    """
    rows = kinds.reshape(-1, length, width)
    changes = np.concatenate([rows[:, :1], rows[:, 1:] ^ rows[:, :-1]], axis=1).ravel()
    ends = np.append(np.flatnonzero(changes[:-1] != changes[1:]), len(kinds) - 1)
    if lengths is not None:
        values[: len(ends)], lengths[: len(ends)] = changes[ends], np.diff(ends, prepend=-1) - 1
    return len(ends)
