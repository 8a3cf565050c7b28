"""What a small sample says of a tile's values, to steer the encoder."""

from functools import cache, lru_cache

import numpy as np

from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import SAMPLE_SIZE

_FEWEST = 64  # If holes leave fewer than this, the sample is drawn again without them.
_DECIMAL_UNITS = [10.0**-digits for digits in range(1, 8)]
# The multiples of this spread evenly over any interval, and line up with no period in the data.
GOLDEN_RATIO = 0.6180339887498949


def spread_over(length: int, count: int) -> Array:
    """Up to ``count`` increasing positions below ``length``."""
    return np.arange(length) if length <= count else (_shares(count) * length).astype(np.intp)


@lru_cache(maxsize=32)
def scattered(length: int) -> Array:
    """The positions at which ``length`` values are usually sampled.

    So many give a share to within 1.6%, and are sorted in a few microseconds.
    """
    return spread_over(length, SAMPLE_SIZE)


@cache
def _shares(count: int) -> Array:
    return np.sort(np.arange(count) * GOLDEN_RATIO % 1)


def places_outside(holes: Array | None, length: int) -> Array:
    """Those of the `scattered` positions that are no holes. They are none only if all is holes."""
    places = scattered(length)
    if holes is None:
        return places
    if len(places := places[~holes[places]]) < _FEWEST < length:
        places = np.flatnonzero(~holes)
        return places[scattered(len(places))]
    return places


def sample_of(values: Array) -> Array:
    """A sorted sample without NaN. It is empty only if ``values`` has nothing else."""
    sample = values[scattered(len(values))]
    if not (sample == sample).all():
        sample = values[places_outside(values != values, len(values))]
    return np.sort(sample)


def counts_of(reals: Array, step: float) -> Array:
    """The nearest whole numbers of steps, as float64, rounded as the kernels round them."""
    counts = np.divide(reals, step, dtype=np.float64)
    counts += 0.5
    return np.floor(counts, out=counts)


def has_gaps(sample: Array) -> bool:
    """Whether sorted whole numbers seem to skip many of the numbers between them.

    A sample always skips numbers, so this compares two counts. Where none is skipped in the whole,
    the sample holds a number's successor about as often as it holds that number twice.
    """
    gaps = sample[1:] - sample[:-1]
    repeated = np.count_nonzero((gaps[:-1] == 0) & (gaps[1:] != 0))
    distinct = 1 + np.count_nonzero(gaps)
    return bool(repeated >= min(8, distinct / 3) and np.count_nonzero(gaps == 1) < 0.75 * repeated)


def common_unit(sample: Array, dtype: np.dtype) -> float:
    """A power of two or of ten that the sorted floats seem to be multiples of; or 0."""
    values = sample[sample != 0].astype(np.float64)
    if not len(values):
        return 0.0
    mantissas, exponents = np.frexp(values)
    digits = np.ldexp(mantissas, 53).astype(np.int64)
    # This is the lowest bit that is set in any value.
    binary = float(np.ldexp((digits & -digits).astype(np.float64), exponents - 53).min())
    # A unit near the floats' own spacing fits anything, and saves nothing.
    finest = float(np.abs(values).max()) * float(np.finfo(dtype).eps) * 2
    for unit in sorted([binary, *_DECIMAL_UNITS], reverse=True):
        if unit >= max(finest, binary):
            nearest = (np.floor(values / unit + 0.5) * unit).astype(dtype)
            errors = np.abs(nearest - values)
            # Any float is within two spacings of a multiple of a unit as fine as that.
            is_telling = unit > 8 * finest or _share(errors == 0) > 0.5
            if is_telling and _share(errors <= 2 * np.abs(np.spacing(nearest))) > 0.99:
                return unit
    return 0.0


def _share(where: Array) -> float:
    """What `np.mean` gives, several times as fast."""
    return int(np.count_nonzero(where)) / len(where)
