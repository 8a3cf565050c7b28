"""A band laid out for coding, and the forecast of each of its magnitudes."""

import math
from typing import NamedTuple

import numpy as np

from skquant._kernels.twin.variable_rate.costs import rough_log2
from skquant._kernels.types import Array

ODD_CONTEXTS, N_CONTEXTS = 64, 128
# How fast a column forgets, whether it listens to those beside it, and its trust in the mean.
HABITS = [
    (0.85, True, 0.005), (0.75, True, 0.125), (0.4, True, 0.02), (0.2, True, 0.3),
    (0.42, False, 0.005), (0.2, False, 0.2), (0.05, False, 0.2), (0.05, False, 0.9),
]  # fmt: skip

_QUIET, _QUIET_BITS = np.float32(2**-7), 120 << 23
_SAMPLE_WIDTH, _FIRST_DEAF_HABIT = 16, 4


class Sheet(NamedTuple):
    size: int  # of the band
    width: int
    folds: int
    rows: int
    pitch: int
    plane: int

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> "Sheet":
        lengths, size = [length for length in shape if length > 1], math.prod(shape)
        is_flat = len(lengths) < 2 or size // lengths[-1] < 16
        width = 1 if is_flat else lengths[-1]
        folds = max(min(64 // width, size // width // 16), 1)
        plane = lengths[-2] if not is_flat and len(lengths) > 2 else 0
        return cls(
            size, width, folds, -(-(size // width) // folds), -(-folds * width // 8) * 8, plane
        )

    def lay_out(self, band: Array) -> Array:
        stretches = np.full(self.folds * self.rows * self.width, np.nan, np.float32)
        stretches[: self.size] = band
        cells = np.full((self.rows, self.pitch), np.nan, np.float32)
        cells[:, : self.folds * self.width] = np.hstack(
            list(stretches.reshape(self.folds, self.rows, -1))
        )
        return cells

    def take_back(self, cells: Array) -> Array:
        stretches = cells[:, : self.folds * self.width].reshape(self.rows, self.folds, self.width)
        return stretches.swapaxes(0, 1).ravel()[: self.size]


class BandModel(NamedTuple):
    level: int
    habit: int


class Forecaster:
    def __init__(self, shape: tuple[int, ...], plane: int, model: BandModel) -> None:
        rate, self._listens, trust = HABITS[model.habit]
        mean = np.array(_QUIET_BITS + (2 * model.level - 1 << 20), np.uint32).view(np.float32)
        self._rate, self._prior = np.float32(rate), np.float32(trust) * mean
        self._share, self._plane = (np.float32(1) - np.float32(trust)) / np.float32(2), plane
        self._memories = np.full((shape[0] + 1, shape[1]), mean, np.float32)  # before each row

    def forecast(self, rows: Array) -> Array:
        behind = np.where((rows >= self._plane) & (self._plane > 0), rows - self._plane + 1, rows)
        return self._prior + self._share * (self._memories[rows] + self._memories[behind])

    def remember(self, first_row: int, magnitudes: Array) -> None:
        if self._listens:
            m = np.zeros((len(magnitudes), magnitudes.shape[1] + 4), np.float32)
            m[:, 2:-2] = magnitudes
            near = m[:, 1:-3] + m[:, 3:-1] + magnitudes
            magnitudes = np.float32(0.125) * (m[:, :-4] + m[:, 4:]) + np.float32(0.25) * near
        for row, news in enumerate(magnitudes + _QUIET, first_row):
            old = self._memories[row]
            self._memories[row + 1] = old + self._rate * (news - old)


def forecasts_of(magnitudes: Array, plane: int, model: BandModel) -> Array:
    forecaster = Forecaster(magnitudes.shape, plane, model)
    forecaster.remember(0, magnitudes)
    return forecaster.forecast(np.arange(len(magnitudes)))


def contexts_of(forecasts: Array, states: Array, cells: Array) -> Array:
    contexts = np.minimum(
        np.maximum(forecasts.view(np.int32) - _QUIET_BITS >> 22, 0) + 1, ODD_CONTEXTS - 1
    )
    return (contexts + (states & (forecasts < 8)) * ODD_CONTEXTS) * (cells == cells)


def likely_magnitudes(cells: Array, smallest: float) -> Array:
    magnitudes = np.abs(cells)
    return np.minimum(np.where(magnitudes > smallest, magnitudes, 0), np.float32(2**24 - 1))


def measure_level(cells: Array, smallest: float) -> int:
    total = int(likely_magnitudes(cells, smallest).astype(np.int64).sum())
    if not total:
        return 0
    mean = np.float32(total / np.count_nonzero(cells == cells))
    return (int((mean + _QUIET).view(np.uint32)) - _QUIET_BITS >> 21) + 1


def choose_model(cells: Array, sheet: Sheet, level: int, smallest: float) -> BandModel:
    models = [BandModel(level, habit) for habit in range(len(HABITS))]
    models = models[_FIRST_DEAF_HABIT:] if sheet.width == 1 else models
    if cells.size < 2048 or sheet.pitch < _SAMPLE_WIDTH:
        return models[0]
    rows = min(sheet.rows, 16 + cells.size // 1024)
    strip = cells[(sheet.rows - rows) // 2 :, (sheet.pitch - _SAMPLE_WIDTH) // 2 :][
        :rows, :_SAMPLE_WIDTH
    ]
    magnitudes, floor = likely_magnitudes(strip, smallest), np.float32(0.05)

    def cost_under(model: BandModel) -> int:
        forecasts = forecasts_of(magnitudes, sheet.plane, model) + floor
        bits = 6 * rough_log2(np.float32(5) * forecasts + magnitudes + floor) - 5 * rough_log2(
            forecasts
        )
        return int(bits[strip == strip].sum())

    return min(models, key=cost_under)
