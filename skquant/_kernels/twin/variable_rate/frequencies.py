"""Tokens, and the tables of their frequencies that a tile carries."""

import numpy as np

from skquant._kernels.twin.variable_rate.costs import count_cost
from skquant._kernels.twin.variable_rate.golomb import BitReader, BitWriter
from skquant._kernels.twin.variable_rate.sheets import N_CONTEXTS, ODD_CONTEXTS
from skquant._kernels.types import Array

PRECISION, TOTAL = 12, 1 << 12
_N_MAGNITUDE_TOKENS, N_TOKENS = 96, 191

_UNSIGNED = (np.arange(N_TOKENS) + 1) // 2
RAW_BITS = np.where(_UNSIGNED < 16, 0, _UNSIGNED // 4 - 2)
LEAST_MAGNITUDES = np.where(_UNSIGNED < 16, _UNSIGNED, 4 + _UNSIGNED % 4) << RAW_BITS


def tokens_of(magnitudes: Array, negative: Array) -> Array:
    unsigned = np.searchsorted(LEAST_MAGNITUDES[0::2], magnitudes, side="right") - 1
    return 2 * unsigned - (negative & (magnitudes > 0))


class Tables:
    """Each context's running sums of frequencies. One without a table has the token 0 alone."""

    def __init__(self) -> None:
        self.starts = np.full((N_CONTEXTS, N_TOKENS + 1), TOTAL)
        self.starts[:, 0] = 0

    def add(self, first: int, roots: list[int], symmetric: bool) -> bool:
        """For the contexts from ``first`` to the end of their half. False if it is empty."""
        own = np.array(roots + [0] * N_TOKENS)[_UNSIGNED if symmetric else slice(N_TOKENS)]
        weights = (own > 0) * (3 * own - 2) ** 2 * np.where(symmetric & (_UNSIGNED > 0), 1, 2)
        if not weights.any():
            return False
        surplus = np.maximum(weights * TOTAL - weights.sum(), 0).cumsum()
        used = (weights > 0).cumsum()
        stop = first - first % ODD_CONTEXTS + ODD_CONTEXTS
        self.starts[first:stop, 1:] = used + surplus * (TOTAL - used[-1]) // surplus[-1]
        return True

    def write(self, stream: BitWriter, by_context: Array) -> None:
        for half in (0, ODD_CONTEXTS):
            previous = half
            for first, counts in _groups(by_context, half):
                stream.put_golomb(first - previous, 1)
                self._write_table(stream, counts, previous := first)
            stream.put_golomb(0, 1)

    def read(self, stream: BitReader) -> bool:
        for half in (0, ODD_CONTEXTS):
            first = half
            while distance := stream.get_golomb(1):
                first += distance
                if first >= half + ODD_CONTEXTS or not self._read_table(stream, first):
                    return False
        return True

    def _write_table(self, stream: BitWriter, counts: Array, first: int) -> None:
        symmetric = _table_cost(counts, True) <= _table_cost(counts, False)
        listed = _listed(counts, symmetric)
        roots = (((np.sqrt(listed) + 3.5) / 3).astype(int) * (listed > 0)).tolist()
        stream.put(symmetric, 1)
        stream.put_golomb(len(roots) - 1, 3)
        for i, root in enumerate(roots):
            previous, order = _expected_root(roots, i, symmetric)
            change = root - previous
            stream.put_golomb(2 * change - 1 if change > 0 else -2 * change, order)
        self.add(first, roots, symmetric)

    def _read_table(self, stream: BitReader, first: int) -> bool:
        symmetric, length = bool(stream.get(1)), stream.get_golomb(3) + 1
        if length > (_N_MAGNITUDE_TOKENS if symmetric else N_TOKENS):
            return False
        roots: list[int] = []
        for i in range(length):
            previous, order = _expected_root(roots, i, symmetric)
            code = stream.get_golomb(order)
            roots.append(previous + ((code + 1) // 2 if code % 2 else -code // 2))
            if not 0 <= roots[-1] < 1024:
                return False
        return self.add(first, roots, symmetric)


def _expected_root(roots: list[int], i: int, symmetric: bool) -> tuple[int, int]:
    """The root that the next is coded against, and the order of its Golomb code."""
    previous = roots[max(i - 2 + symmetric, 0)] if i else 0
    return previous, max(previous.bit_length() - 2, 0)


def _groups(by_context: Array, half: int) -> list[tuple[int, Array]]:
    """Runs of contexts that share a table: the first of each, and their counts."""
    groups: list[tuple[int, Array]] = []
    for context in range(half + 1, half + ODD_CONTEXTS):
        if not (own := by_context[context]).any():
            continue
        if groups and _least_cost(groups[-1][1] + own) <= _least_cost(groups[-1][1]) + _least_cost(
            own
        ):
            groups[-1] = groups[-1][0], groups[-1][1] + own
        else:
            groups.append((context, own))
    return groups


def _listed(counts: Array, symmetric: bool) -> Array:
    listed = np.append(counts[0], counts[1::2] + counts[2::2]) if symmetric else counts
    return listed[: np.flatnonzero(listed)[-1] + 1]


def _table_cost(counts: Array, symmetric: bool) -> int:
    listed = _listed(counts, symmetric)
    side = 16 + len(listed) + 2 * np.count_nonzero(listed) + symmetric * listed[1:].sum()
    return int(16 * side + count_cost(listed.sum()) - count_cost(listed).sum())


def _least_cost(counts: Array) -> int:
    return min(_table_cost(counts, True), _table_cost(counts, False))
