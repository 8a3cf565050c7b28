"""Trellis-coded quantization down each column of a sheet, priced by rate."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.twin.variable_rate import sheets
from skquant._kernels.twin.variable_rate.costs import COST_OF_A_BIT, rough_log2
from skquant._kernels.types import Array

DEAD_ZONE = 1.0

_f = np.float32
_PRICE, _UNREACHABLE = _f(0.28) / _f(COST_OF_A_BIT), _f(1e9)


class Code(NamedTuple):
    state_bits: int
    odd_taps: int
    parity_taps: int

    def next_states(self, states: Array, indices: Array) -> Array:
        return (states ^ (states & 1) * self.odd_taps ^ (indices & 1) * self.parity_taps) >> 1

    def follows_odd(self, states: Array) -> Array:
        return states >> self.state_bits - 1

    def previous_states(self, states: Array, parities: Array | int) -> Array:
        return states << 1 ^ self.follows_odd(states) * self.odd_taps ^ parities * self.parity_taps

    def points_of(self, indices: Array, states: Array) -> Array:
        return np.maximum(2 * indices - (states & 1), 0) if self.state_bits else indices

    def indices_of(self, points: Array) -> Array:
        return points + 1 >> 1 if self.state_bits else points


CODES = {0: Code(0, 0, 0), 8: Code(3, 0o13, 0o4), 32: Code(5, 0o45, 0o10)}


def quantize_sheet(cells: Array, plane: int, model: sheets.BandModel, code: Code) -> Array:
    aims, surcharges = _prices(cells, plane, model)
    points = np.array([[_nearest(aims, first) for first in firsts] for firsts in ((0, 2), (3, 1))])
    costs = np.square(aims - points)
    costs[1] += surcharges
    costs = np.where(aims == aims, costs, np.array([0, _UNREACHABLE], _f).reshape(2, 1, 1))

    states, columns = np.arange(1 << code.state_bits), np.arange(cells.shape[1])
    odd, sources = (
        code.follows_odd(states),
        [code.previous_states(states, parity) for parity in (0, 1)],
    )
    totals = np.full((len(states), len(columns)), _UNREACHABLE)
    totals[0], decisions = 0, []
    for row in range(len(cells)):
        own = (costs[:, :, row] - totals[0])[odd]
        by_even, by_odd = totals[sources[0]] + own[:, 0], totals[sources[1]] + own[:, 1]
        decisions.append(by_odd < by_even)
        totals = np.minimum(by_even, by_odd)

    chosen, states = np.empty_like(cells), totals.argmin(axis=0)
    for row in reversed(range(len(cells))):
        parities = decisions[row][states, columns].astype(np.intp)
        chosen[row] = points[code.follows_odd(states), parities, row, columns]
        states = code.previous_states(states, parities)
    return np.where(aims == aims, np.where(cells < 0, 0 - chosen, chosen), aims)


def _prices(cells: Array, plane: int, model: sheets.BandModel) -> tuple[Array, Array]:
    forecasts = sheets.forecasts_of(sheets.likely_magnitudes(cells, DEAD_ZONE), plane, model)
    inverse, magnitudes = 1 / (forecasts + _f(1.05)), np.minimum(np.abs(cells), _f(2**24 - 8))
    ratio, curvature = 1 - inverse, _f(1.6) * _f(sheets.HABITS[model.habit][2])
    steepness = 1 + curvature * (np.minimum(magnitudes * inverse, _f(4)) - _f(0.82))
    odd_mass = (1 - ratio * ratio + 2 * ratio) / (1 + ratio * ratio)
    aims = magnitudes + _f(0.3) * _PRICE * rough_log2(ratio).astype(_f) * steepness
    return aims, _PRICE * rough_log2(odd_mass).astype(_f)


def _nearest(aims: Array, first: int) -> Array:
    points = 4 * np.rint(np.maximum((aims - _f(first)) * _f(0.25), 0)) + _f(first)
    return np.where(aims < 1.5, _f(0), points) if first == 3 else points
