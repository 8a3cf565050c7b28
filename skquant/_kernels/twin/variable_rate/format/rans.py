"""Interleaved rANS. Each step needs the one before, so these are loops over Python's integers."""

from itertools import cycle, islice

import numpy as np

from skquant._kernels.twin.variable_rate.format.tables import N_SLOTS, SLOT_BITS, Tables
from skquant._kernels.twin.variable_rate.format.tokens import N_TOKENS, RAW_BITS
from skquant._kernels.types import Array

MAX_LANES, MIN_STATE_BITS, MIN_STATE = 32, 15, 1 << 15
RAW_BITS_PER_ROUND = 15


def _rounds(tokens: Array) -> list[tuple[int, list[int]]]:
    """List the shift and the widths of each round of raw bits that a row has."""
    low = np.minimum(RAW_BITS[tokens], RAW_BITS_PER_ROUND)
    rounds = (0, low), (RAW_BITS_PER_ROUND, RAW_BITS[tokens] - low)
    return [(shift, widths.tolist()) for shift, widths in rounds if widths.any()]


class RansEncoder:
    """Takes the rows last to first, and leaves its words last to first."""

    def __init__(self, tables: Tables, n_lanes: int, n_cells: int) -> None:
        self._starts, self._position = tables.starts, n_cells
        self.states, self.words = [MIN_STATE] * n_lanes, list[int]()

    def push_row(self, contexts: Array, tokens: Array, indices: Array) -> None:
        self._position -= len(tokens)
        lanes = ((self._position + np.arange(len(tokens))) % len(self.states)).tolist()
        for shift, widths in reversed(_rounds(tokens)):
            raws = ((indices >> shift) & ((1 << np.array(widths)) - 1)).tolist()
            self._push(lanes, raws, [1] * len(lanes), widths)
        starts = self._starts[contexts, tokens]
        frequencies = self._starts[contexts, tokens + 1] - starts
        self._push(lanes, starts.tolist(), frequencies.tolist(), [SLOT_BITS] * len(lanes))

    def _push(
        self, lanes: list[int], starts: list[int], frequencies: list[int], widths: list[int]
    ) -> None:
        """Push a row from right to left. Raw bits are a start among slots of frequency 1."""
        states, cells = self.states, list(zip(lanes, starts, frequencies, widths, strict=True))
        for lane, start, frequency, width in reversed(cells):
            state = states[lane]
            if state >= frequency << (31 - width):
                self.words.append(state & 0xFFFF)
                state >>= 16
            states[lane] = (state // frequency << width) + state % frequency + start


class RansDecoder:
    """Takes the rows first to last, and raises StopIteration if the words run out."""

    def __init__(self, tables: Tables, states: list[int], words: list[int]) -> None:
        self._starts = tables.starts.tolist()
        self._tokens = [
            np.arange(N_TOKENS, dtype=np.uint8).repeat(np.diff(row)).tobytes()
            for row in tables.starts
        ]
        self._states, self._words, self._lanes = states, iter(words), cycle(range(len(states)))

    def pull_row(self, contexts: Array) -> tuple[Array, Array]:
        """Return a row's tokens, and their raw bits."""
        states, words, lanes = self._states, self._words, list(islice(self._lanes, len(contexts)))
        found, raws = [], [0] * len(lanes)
        for lane, context in zip(lanes, contexts.tolist(), strict=True):
            rest, slot = divmod(states[lane], N_SLOTS)
            token, starts = self._tokens[context][slot], self._starts[context]
            state = (starts[token + 1] - starts[token]) * rest + slot - starts[token]
            states[lane] = state if state >= MIN_STATE else state << 16 | next(words)
            found.append(token)
        tokens = np.array(found)
        for shift, widths in _rounds(tokens):
            for i, (lane, width) in enumerate(zip(lanes, widths, strict=True)):
                state, raw = divmod(states[lane], 1 << width)
                states[lane] = state if state >= MIN_STATE else state << 16 | next(words)
                raws[i] |= raw << shift
        return tokens, np.array(raws)

    def ends_where_it_began(self) -> bool:
        return next(self._words, None) is None and set(self._states) <= {MIN_STATE}
