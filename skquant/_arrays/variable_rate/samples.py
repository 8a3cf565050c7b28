"""What a small sample says of a tile's values, to steer the encoder."""

import math
from functools import lru_cache

import numpy as np

from skquant._kernels.types import Array

_SIZE = 1024
_FEWEST = 64
_DECIMAL_UNITS = [10.0**-digits for digits in range(1, 8)]
# Multiples of the golden ratio, which no period in the data lines up with.
_SHARES = np.sort(np.arange(_SIZE) * 0.6180339887498949 % 1)


@lru_cache(maxsize=32)
def scattered(length: int) -> Array:
    return np.arange(length) if length <= _SIZE else (_SHARES * length).astype(np.intp)


def sample_of(values: Array) -> Array:
    """Sorted, without NaN, and empty only if ``values`` has nothing else."""
    sample = values[scattered(len(values))]
    sample = sample[sample == sample]
    if len(sample) < _FEWEST < len(values):
        values = values[values == values]
        sample = values[scattered(len(values))]
    return np.sort(sample)


def counts_of(reals: Array, step: float) -> Array:
    counts = np.divide(reals, step, dtype=np.float64)
    counts += 0.5
    return np.floor(counts, out=counts)


def has_gaps(sample: Array) -> bool:
    """Whether sorted whole numbers seem to skip many of the numbers between them.

    Among numbers that skip none, neighbours are at least as common as repeats.
    """
    steps = sample[1:] - sample[:-1]
    repeated = np.count_nonzero((steps[:-1] == 0) & (steps[1:] != 0))
    distinct = 1 + np.count_nonzero(steps)
    return bool(repeated >= min(8, distinct / 3) and np.count_nonzero(steps == 1) < 0.75 * repeated)


def common_unit(sample: Array, dtype: np.dtype) -> float:
    """A power of two or of ten that the sorted floats seem to be multiples of; or 0."""
    values = sample[sample != 0].astype(np.float64)
    if not len(values):
        return 0.0
    mantissas, exponents = np.frexp(values)
    digits = np.ldexp(mantissas, 53).astype(np.int64)
    binary = float(np.ldexp((digits & -digits).astype(np.float64), exponents - 53).min())
    # A unit near the floats' own spacing fits anything, and saves nothing.
    finest = float(np.abs(values).max()) * float(np.finfo(dtype).eps) * 2
    for unit in sorted([binary, *_DECIMAL_UNITS], reverse=True):
        if unit >= max(finest, binary):
            nearest = (np.floor(values / unit + 0.5) * unit).astype(dtype)
            errors = np.abs(nearest - values)
            is_telling = unit > 8 * finest or np.mean(errors == 0) > 0.5
            if is_telling and np.mean(errors <= 2 * np.abs(np.spacing(nearest))) > 0.99:
                return unit
    return 0.0


def slabs_of(values: Array, shape: tuple[int, ...]) -> tuple[Array, tuple[int, ...]] | None:
    """A tenth of a large tile, flat, and its shape: two slabs across its longest axis."""
    axis = shape.index(max(shape))
    if len(values) < 2**15 or (thickness := shape[axis] // 20) < 2:
        return None
    lines = values.reshape(math.prod(shape[:axis]), shape[axis], -1)
    starts = (shape[axis] // 5, 3 * shape[axis] // 4)
    slabs = np.concatenate([lines[:, start : start + thickness] for start in starts], axis=1)
    return slabs.ravel(), (*shape[:axis], 2 * thickness, *shape[axis + 1 :])
