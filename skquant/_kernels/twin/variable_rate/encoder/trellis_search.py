"""Chooses each cell's point, by the Viterbi algorithm down each column of a sheet."""

import numpy as np

from skquant._kernels.twin.variable_rate.encoder import tuning
from skquant._kernels.twin.variable_rate.encoder.costs import COST_OF_A_BIT, rough_log2
from skquant._kernels.twin.variable_rate.encoder.model_choice import likely_magnitudes
from skquant._kernels.twin.variable_rate.format.context_model import (
    PRESETS,
    BandModel,
    forecasts_of,
)
from skquant._kernels.twin.variable_rate.format.trellis import Trellis
from skquant._kernels.types import Array

UNREACHABLE, MAX_TARGET = np.float32(1e9), np.float32(2**24 - 8)


def quantize_sheet(cells: Array, slice_rows: int, model: BandModel, trellis: Trellis) -> Array:
    """Return the signed points on the paths with the least squared error plus price of bits."""
    forecasts = forecasts_of(likely_magnitudes(cells, tuning.DEAD_ZONE), slice_rows, model)
    curvature = tuning.CURVATURE * np.float32(PRESETS[model.preset].prior_weight)
    targets, surcharges = _price(cells, forecasts, curvature)
    # Both of these are indexed by the parity of the state, that of the index, the row and column.
    points = np.array(
        [[_nearest_points(targets, odd, parity) for parity in (0, 1)] for odd in (0, 1)]
    )
    costs = np.square(targets - points)
    costs[1] += surcharges
    hole_costs = np.array([0, UNREACHABLE], np.float32).reshape(2, 1, 1)
    decisions, states = _find_paths(np.where(targets == targets, costs, hole_costs), trellis)

    chosen, columns = np.empty_like(cells), np.arange(cells.shape[1])
    for row in reversed(range(len(cells))):
        parities = decisions[row][states, columns].astype(np.intp)
        chosen[row] = points[_follows_odd(trellis, states), parities, row, columns]
        states = _previous_states(trellis, states, parities)
    return np.where(targets == targets, np.where(cells < 0, 0 - chosen, chosen), targets)


def _price(cells: Array, forecasts: Array, curvature: np.float32) -> tuple[Array, Array]:
    """Fold the price of bits into a target for each cell, and a surcharge for the odd states."""
    price = tuning.PRICE_OF_A_BIT / np.float32(COST_OF_A_BIT)
    inverse = 1 / (forecasts + tuning.RATIO_OFFSET)
    ratio, magnitudes = 1 - inverse, np.minimum(np.abs(cells), MAX_TARGET)
    relative = np.minimum(magnitudes * inverse, tuning.MAX_RELATIVE_MAGNITUDE)
    steepness = 1 + curvature * (relative - tuning.TYPICAL_RELATIVE_MAGNITUDE)
    odd_mass = (1 - ratio * ratio + 2 * ratio) / (1 + ratio * ratio)
    shifts = tuning.TARGET_SHIFT * price * rough_log2(ratio).astype(np.float32) * steepness
    return magnitudes + shifts, price * rough_log2(odd_mass).astype(np.float32)


def _nearest_points(targets: Array, odd: int, parity: int) -> Array:
    """Return the nearest of the points that have such a state and such an index."""
    first = np.float32(3 - 2 * parity if odd else 2 * parity)
    points = 4 * np.rint(np.maximum((targets - first) * np.float32(0.25), 0)) + first
    return np.where(targets < 1.5, np.float32(0), points) if first == 3 else points


def _find_paths(costs: Array, trellis: Trellis) -> tuple[list[Array], Array]:
    """Return each row's parities of the best ways into the states, and the best last states."""
    states, (n_rows, n_columns) = np.arange(1 << trellis.state_bits), costs.shape[2:]
    odd = _follows_odd(trellis, states)
    sources = [_previous_states(trellis, states, parity) for parity in (0, 1)]
    totals = np.full((len(states), n_columns), UNREACHABLE)
    totals[0], decisions = 0, []
    for row in range(n_rows):
        branches = (costs[:, :, row] - totals[0])[odd]
        by_even, by_odd = totals[sources[0]] + branches[:, 0], totals[sources[1]] + branches[:, 1]
        decisions.append(by_odd < by_even)
        totals = np.minimum(by_even, by_odd)
    return decisions, totals.argmin(axis=0)


def _follows_odd(trellis: Trellis, states: Array) -> Array:
    return states >> (trellis.state_bits - 1)


def _previous_states(trellis: Trellis, states: Array, parities: Array | int) -> Array:
    odd = _follows_odd(trellis, states)
    return (states << 1) ^ odd * trellis.odd_taps ^ parities * trellis.parity_taps
