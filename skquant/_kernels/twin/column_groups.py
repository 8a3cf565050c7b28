"""The columns of a matrix in groups, and back. Each kernel writes into its last argument."""

from collections.abc import Iterator

import numpy as np

from skquant._kernels.types import Array


def split_columns(matrix: Array, columns: Array, sizes: Array, grouped: Array) -> None:
    """Copy each group's columns to a matrix of their own, in C order.

    ``columns`` lists the groups one after the other, and ``sizes`` says how many columns each has.
    Their matrices lie end to end in the vector ``grouped``.
    """
    for chosen, group in _groups(columns, sizes, grouped):
        group[...] = matrix[:, chosen]


def join_columns(grouped: Array, columns: Array, sizes: Array, matrix: Array) -> None:
    """The inverse of `split_columns`."""
    for chosen, group in _groups(columns, sizes, grouped):
        matrix[:, chosen] = group


def _groups(columns: Array, sizes: Array, grouped: Array) -> Iterator[tuple[Array, Array]]:
    cuts, n_rows = np.cumsum(sizes[:-1], dtype=np.intp), len(grouped) // len(columns)
    for chosen, flat in zip(np.split(columns, cuts), np.split(grouped, n_rows * cuts), strict=True):
        yield chosen, flat.reshape(n_rows, len(chosen))
