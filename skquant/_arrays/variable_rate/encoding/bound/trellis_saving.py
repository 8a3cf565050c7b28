"""Estimates whether a tile is smaller through the trellis than by rounding, under a bound.

Rounding uses the whole bound on every value, so it wins on rough data. On smooth data its own noise
is most of what it stores. The trellis adds no such noise, but needs finer steps and corrections.
"""

import math

import numpy as np

from skquant._arrays.variable_rate.encoding.bands import MAGNITUDES, magnitude_histogram
from skquant._arrays.variable_rate.format.planes import Bands
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.types import Array


def saving_by_magnitude(
    magnitudes: Array, height: float = 1.5, width: float = 0.25, loss: float = 0.48
) -> Array:
    """The bits that the trellis saves on a number among neighbours of this size, in its steps.

    It saves ``height - loss`` in an empty band, and loses ``loss`` in a band of noise. The
    figures are rounded from measured savings. `variable_rate_tuning.py curves` fits them again by
    least squares, but only the sign matters here, and that fit takes 0.2% more bytes.
    """
    savings = height / (1 + (magnitudes / width) ** 2) - loss
    # Where the data is exactly flat, rounding makes no noise either.
    return np.where(magnitudes < 2**-14, 0, savings)


_SAVINGS = saving_by_magnitude(MAGNITUDES.astype(float))


def expected_saving(bands: Bands) -> float:
    """The mean saving in bits a value. A tile that is too rough to split never gains."""
    if len(bands.tree) == 1:
        return -math.inf
    counts = magnitude_histogram(bands)
    return float(np.dot(counts, _SAVINGS) / max(counts.sum(), 1))


def slabs_of(values: Array, shape: Shape) -> tuple[Array, Shape] | None:
    """A tenth of a large tile to try the transform on: two slabs across its longest axis."""
    axis = shape.index(max(shape))
    if len(values) < 2**15 or (thickness := shape[axis] // 20) < 2:
        return None
    rows = values.reshape(math.prod(shape[:axis]), shape[axis], -1)
    starts = (shape[axis] // 5, 3 * shape[axis] // 4)
    slabs = np.concatenate([rows[:, start : start + thickness] for start in starts], axis=1)
    return slabs.ravel(), (*shape[:axis], 2 * thickness, *shape[axis + 1 :])
