"""Turns quantized cells into symbols, and counts them."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.twin.variable_rate.encoder.model_choice import likely_magnitudes
from skquant._kernels.twin.variable_rate.format.context_model import (
    N_CONTEXTS,
    BandModel,
    contexts_of,
    forecasts_of,
)
from skquant._kernels.twin.variable_rate.format.sheet import Sheet
from skquant._kernels.twin.variable_rate.format.tokens import N_TOKENS, tokens_of
from skquant._kernels.twin.variable_rate.format.trellis import Trellis
from skquant._kernels.types import Array


class Symbols(NamedTuple):
    """What is coded of each cell of a sheet. The raw bits are the lowest of the index."""

    contexts: Array
    tokens: Array
    indices: Array


def symbols_of(cells: Array, sheet: Sheet, model: BandModel, trellis: Trellis) -> Symbols:
    points = likely_magnitudes(cells, 0)
    indices = trellis.indices_of(points.astype(np.int64))
    states = np.zeros_like(indices)
    for row in range(1, len(cells) if trellis.state_bits else 0):
        states[row] = trellis.next_states(states[row - 1], indices[row - 1])
    contexts = contexts_of(forecasts_of(points, sheet.slice_rows, model), states, cells)
    return Symbols(contexts, tokens_of(indices, cells < 0), indices)


def count_symbols(sheets: list[Symbols]) -> Array:
    """Return how often each token occurs, with a row for each context."""
    flat = np.concatenate([(sheet.contexts * N_TOKENS + sheet.tokens).ravel() for sheet in sheets])
    return np.bincount(flat, minlength=N_CONTEXTS * N_TOKENS).reshape(N_CONTEXTS, N_TOKENS)
