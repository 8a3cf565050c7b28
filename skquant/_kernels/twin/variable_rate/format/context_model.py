"""The context model: a forecast of each cell's magnitude, whose size picks the cell's table."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.types import Array

ODD_CONTEXTS, N_CONTEXTS = 64, 128
SHARED_CONTEXTS_FROM = 8
MIN_FORECAST = np.float32(2**-7)
_min_forecast_bits = int(MIN_FORECAST.view(np.uint32))


class ForecastPreset(NamedTuple):
    rate: float  # at which a column's running average follows its magnitudes
    smooths: bool  # the columns beside it count too
    prior_weight: float  # the share of the band's mean in a forecast


FIRST_UNSMOOTHED_PRESET = 4
PRESETS = (
    ForecastPreset(rate=0.85, smooths=True, prior_weight=0.005),
    ForecastPreset(rate=0.75, smooths=True, prior_weight=0.125),
    ForecastPreset(rate=0.4, smooths=True, prior_weight=0.02),
    ForecastPreset(rate=0.2, smooths=True, prior_weight=0.3),
    ForecastPreset(rate=0.42, smooths=False, prior_weight=0.005),
    ForecastPreset(rate=0.2, smooths=False, prior_weight=0.2),
    ForecastPreset(rate=0.05, smooths=False, prior_weight=0.2),
    ForecastPreset(rate=0.05, smooths=False, prior_weight=0.9),
)


class BandModel(NamedTuple):
    """What the stream says of each band."""

    mean_code: int  # 0 means that the band is all zeros, and has no sheet
    preset: int


def mean_code_of(mean: np.float32) -> int:
    return ((int((mean + MIN_FORECAST).view(np.uint32)) - _min_forecast_bits) >> 21) + 1


def band_mean(model: BandModel) -> np.float32:
    return np.uint32(_min_forecast_bits + ((2 * model.mean_code - 1) << 20)).view(np.float32)


class Forecaster:
    """The model's state on its way down a sheet of the given shape."""

    def __init__(self, shape: tuple[int, ...], slice_rows: int, model: BandModel) -> None:
        preset, mean = PRESETS[model.preset], band_mean(model)
        self._rate, self._smooths = np.float32(preset.rate), preset.smooths
        self._prior = np.float32(preset.prior_weight) * mean
        self._average_weight = (np.float32(1) - np.float32(preset.prior_weight)) / np.float32(2)
        self._slice_rows = slice_rows
        self._averages = np.full((shape[0] + 1, shape[1]), mean, np.float32)  # before each row

    def forecast(self, rows: Array) -> Array:
        """Forecast the rows with these numbers. The rows above them must be finished."""
        has_previous_slice = (rows >= self._slice_rows) & (self._slice_rows > 0)
        behind = np.where(has_previous_slice, rows - self._slice_rows + 1, rows)
        return self._prior + self._average_weight * (self._averages[rows] + self._averages[behind])

    def finish_rows(self, first_row: int, magnitudes: Array) -> None:
        """Take the magnitudes of the next rows into the averages."""
        near = magnitudes
        if self._smooths:
            m = np.zeros((len(magnitudes), magnitudes.shape[1] + 4), np.float32)
            m[:, 2:-2] = magnitudes
            middle = m[:, 1:-3] + m[:, 3:-1] + magnitudes
            near = np.float32(0.125) * (m[:, :-4] + m[:, 4:]) + np.float32(0.25) * middle
        for row, latest in enumerate(near + MIN_FORECAST, first_row):
            old = self._averages[row]
            self._averages[row + 1] = old + self._rate * (latest - old)


def forecasts_of(magnitudes: Array, slice_rows: int, model: BandModel) -> Array:
    """Forecast a whole sheet whose magnitudes are known."""
    forecaster = Forecaster(magnitudes.shape, slice_rows, model)
    forecaster.finish_rows(0, magnitudes)
    return forecaster.forecast(np.arange(len(magnitudes)))


def contexts_of(forecasts: Array, trellis_states: Array, cells: Array) -> Array:
    half_octaves = (forecasts.view(np.int32) - _min_forecast_bits) >> 22
    contexts = np.minimum(np.maximum(half_octaves, 0) + 1, ODD_CONTEXTS - 1)
    in_odd_set = trellis_states & (forecasts < SHARED_CONTEXTS_FROM)
    return (contexts + in_odd_set * ODD_CONTEXTS) * (cells == cells)
