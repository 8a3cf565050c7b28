"""Chooses a plane's tables from the counts of its symbols. Sizes count sixteenths of a bit."""

import numpy as np

from skquant._kernels.twin.variable_rate.encoder.tuning import BITS_PER_ROOT
from skquant._kernels.twin.variable_rate.format.bit_stream import BitWriter
from skquant._kernels.twin.variable_rate.format.context_model import ODD_CONTEXTS
from skquant._kernels.twin.variable_rate.format.tables import (
    StoredTable,
    Tables,
    end_table_set,
    roots_of,
    write_table,
)
from skquant._kernels.types import Array

SIXTEENTHS = 16


def emit_tables(stream: BitWriter, by_context: Array) -> Tables:
    """Choose and write the tables for a matrix of counts, with a row for each context."""
    tables = Tables()
    for start in (0, ODD_CONTEXTS):
        last_written = start
        for first, counts in _merge_contexts(by_context, start):
            symmetric = _coded_size(counts, True) <= _coded_size(counts, False)
            table = StoredTable(first, symmetric, roots_of(_counts_for_roots(counts, symmetric)))
            write_table(stream, table, last_written)
            tables.add(table)
            last_written = first
        end_table_set(stream)
    return tables


def _merge_contexts(by_context: Array, start: int) -> list[tuple[int, Array]]:
    """List the runs of contexts in one set that share a table: each one's first, and its counts."""
    runs: list[tuple[int, Array]] = []
    for context in range(start + 1, start + ODD_CONTEXTS):
        if not (counts := by_context[context]).any():
            continue
        if runs and _is_smaller_merged(runs[-1][1], counts):
            runs[-1] = runs[-1][0], runs[-1][1] + counts
        else:
            runs.append((context, counts))
    return runs


def _is_smaller_merged(a: Array, b: Array) -> bool:
    return _least_coded_size(a + b) <= _least_coded_size(a) + _least_coded_size(b)


def _least_coded_size(counts: Array) -> int:
    return min(_coded_size(counts, True), _coded_size(counts, False))


def _coded_size(counts: Array, symmetric: bool) -> int:
    """Estimate the size of a table together with the tokens that it codes."""
    listed = _counts_for_roots(counts, symmetric)
    signs = listed[1:].sum() if symmetric else 0
    bits = np.where(listed, BITS_PER_ROOT, 1).sum() + signs
    return int(SIXTEENTHS * bits + n_log_n(listed.sum()) - n_log_n(listed).sum())


def _counts_for_roots(counts: Array, symmetric: bool) -> Array:
    listed = np.append(counts[0], counts[1::2] + counts[2::2]) if symmetric else counts
    return listed[: np.flatnonzero(listed)[-1] + 1]


def n_log_n(n: Array) -> Array:
    """Return n log2(n), by the same series as C."""
    mantissa, exponent = np.frexp(np.maximum(n, 1).astype(np.float64))
    z = (2 * mantissa - 1) / (2 * mantissa + 1)
    square = z * z
    atanh = z * (1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9))))
    return (SIXTEENTHS * n * ((exponent - 1) + 2.8853900817779268 * atanh)).astype(np.int64)
