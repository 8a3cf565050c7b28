"""The tables of token frequencies that a plane carries."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.twin.variable_rate.format.bit_stream import BitReader, BitWriter
from skquant._kernels.twin.variable_rate.format.context_model import N_CONTEXTS, ODD_CONTEXTS
from skquant._kernels.twin.variable_rate.format.tokens import BUCKETS, N_BUCKETS, N_TOKENS
from skquant._kernels.types import Array

SLOT_BITS, N_SLOTS, MAX_ROOT = 12, 1 << 12, 1023
GAP_ORDER, LENGTH_ORDER = 1, 3


class StoredTable(NamedTuple):
    """A table as the stream has it: a root for each bucket if symmetric, or else for each token."""

    first_context: int
    symmetric: bool
    roots: list[int]


class Tables:
    """In context c, token t has the slots from ``starts[c, t]`` up to ``starts[c, t + 1]``."""

    def __init__(self) -> None:
        # Until a context gets a table, token 0 has all the slots.
        self.starts = np.full((N_CONTEXTS, N_TOKENS + 1), N_SLOTS)
        self.starts[:, 0] = 0

    def add(self, table: StoredTable) -> bool:
        """Use it from its first context to the end of their set. Return False if it is empty."""
        first, symmetric, listed = table
        roots = np.array(listed + [0] * N_TOKENS)[BUCKETS if symmetric else slice(N_TOKENS)]
        weights = (roots > 0) * (3 * roots - 2) ** 2 * np.where(symmetric & (BUCKETS > 0), 1, 2)
        if not weights.any():
            return False
        surplus = np.maximum(weights * N_SLOTS - weights.sum(), 0).cumsum()
        used = (weights > 0).cumsum()
        stop = first - first % ODD_CONTEXTS + ODD_CONTEXTS
        self.starts[first:stop, 1:] = used + surplus * (N_SLOTS - used[-1]) // surplus[-1]
        return True


def roots_of(counts: Array) -> list[int]:
    return list((((np.sqrt(counts) + 3.5) / 3).astype(int) * (counts > 0)).tolist())


def write_table(stream: BitWriter, table: StoredTable, last_context: int) -> None:
    """Write a table with its gap from the last table's first context, or the start of the set."""
    stream.put_golomb(table.first_context - last_context, GAP_ORDER)
    stream.put_bits(table.symmetric, 1)
    stream.put_golomb(len(table.roots) - 1, LENGTH_ORDER)
    for i, root in enumerate(table.roots):
        previous = _previous_root(table, i)
        change = root - previous
        stream.put_golomb(2 * change - 1 if change > 0 else -2 * change, _change_order(previous))


def end_table_set(stream: BitWriter) -> None:
    stream.put_golomb(0, GAP_ORDER)


def read_tables(stream: BitReader, tables: Tables) -> bool:
    """Read and add the tables of both sets. Return whether they are valid."""
    for start in (0, ODD_CONTEXTS):
        context = start
        while gap := stream.get_golomb(GAP_ORDER):
            context += gap
            table = _read_table(stream, context)
            if context >= start + ODD_CONTEXTS or table is None or not tables.add(table):
                return False
    return True


def _read_table(stream: BitReader, first_context: int) -> StoredTable | None:
    table = StoredTable(first_context, symmetric=bool(stream.get_bits(1)), roots=[])
    length = stream.get_golomb(LENGTH_ORDER) + 1
    if length > (N_BUCKETS if table.symmetric else N_TOKENS):
        return None
    for i in range(length):
        previous = _previous_root(table, i)
        code = stream.get_golomb(_change_order(previous))
        table.roots.append(previous + ((code + 1) // 2 if code % 2 else -code // 2))
        if not 0 <= table.roots[-1] <= MAX_ROOT:
            return None
    return table


def _previous_root(table: StoredTable, i: int) -> int:
    """Root ``i`` is stored as its change from this one: the last root of the same sign."""
    return table.roots[max(i - (1 if table.symmetric else 2), 0)] if i else 0


def _change_order(previous: int) -> int:
    return max(previous.bit_length() - 2, 0)
