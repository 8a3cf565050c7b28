"""Chooses what the stream says of a band: its mean magnitude, and the preset of its forecasts."""

import numpy as np

from skquant._kernels.twin.variable_rate.encoder import tuning
from skquant._kernels.twin.variable_rate.encoder.costs import rough_log2
from skquant._kernels.twin.variable_rate.format.context_model import (
    FIRST_UNSMOOTHED_PRESET,
    PRESETS,
    BandModel,
    forecasts_of,
    mean_code_of,
)
from skquant._kernels.twin.variable_rate.format.sheet import Sheet
from skquant._kernels.twin.variable_rate.format.tokens import MAX_INDEX
from skquant._kernels.types import Array

SAMPLE_WIDTH = 16


def likely_magnitudes(cells: Array, dead_zone: float | np.float32) -> Array:
    """Return what the cells will probably be coded with: 0 up to ``dead_zone``, and for holes."""
    magnitudes = np.abs(cells)
    return np.minimum(np.where(magnitudes > dead_zone, magnitudes, 0), np.float32(MAX_INDEX))


def measure_mean_code(cells: Array, dead_zone: float | np.float32) -> int:
    """Return the code of the cells' mean magnitude, or 0 if they will all be zero."""
    total = int(likely_magnitudes(cells, dead_zone).astype(np.int64).sum())
    return mean_code_of(np.float32(total / np.count_nonzero(cells == cells))) if total else 0


def choose_model(
    cells: Array, sheet: Sheet, mean_code: int, dead_zone: float | np.float32
) -> BandModel:
    """Return the model whose preset does best on a strip from the middle of the sheet."""
    first = FIRST_UNSMOOTHED_PRESET if sheet.width == 1 else 0
    models = [BandModel(mean_code, preset) for preset in range(first, len(PRESETS))]
    if cells.size < tuning.MIN_SAMPLED_CELLS or sheet.pitch < SAMPLE_WIDTH:
        return models[0]
    rows = min(sheet.rows, tuning.MIN_SAMPLE_ROWS + cells.size // tuning.CELLS_PER_SAMPLE_ROW)
    top, left = (sheet.rows - rows) // 2, (sheet.pitch - SAMPLE_WIDTH) // 2
    strip = cells[top : top + rows, left : left + SAMPLE_WIDTH]
    magnitudes, k = likely_magnitudes(strip, dead_zone), tuning.TAIL_SHAPE

    def cost_under(model: BandModel) -> int:
        forecasts = forecasts_of(magnitudes, sheet.slice_rows, model) + tuning.SCORE_FLOOR
        sums = k * forecasts + magnitudes + tuning.SCORE_FLOOR
        costs = (k + 1) * rough_log2(sums) - k * rough_log2(forecasts)
        return int(costs[strip == strip].sum())

    return min(models, key=cost_under)
