"""Seeded arrays with the kinds of structure that real data has and random numbers lack.

    @pytest.mark.parametrize("seed", seeds(30))
    def test_a_property(seed):
        name, x, fill_value = structured_array(seed)

SKQUANT_STRUCTURED_ROUNDS sets the number of seeds, and SKQUANT_STRUCTURED_SEED the first one.
"""

import math
import os
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

FILL_VALUE = -9999


class Structured(NamedTuple):
    name: str  # says how the array was made, for a failure's message
    values: np.ndarray
    fill_value: int | None  # to be declared, where the array is padded with one

    @property
    def present(self):
        """Where the array is neither NaN nor the fill value."""
        return np.isfinite(self.values) & (self.values != self.fill_value)


def seeds(count):
    """The seeds of a run: ``count`` of them, unless the environment asks for another run."""
    first = int(os.environ.get("SKQUANT_STRUCTURED_SEED", 0))
    return range(first, first + int(os.environ.get("SKQUANT_STRUCTURED_ROUNDS", count)))


def structured_array(seed, most_values=60_000):
    """Consecutive seeds take each of `PATTERNS` in turn. All else is drawn from the seed."""
    rng, pattern = np.random.default_rng(seed), PATTERNS[seed % len(PATTERNS)]
    shape = _odd_shape(rng, most_values)
    dtype = np.dtype(rng.choice(["f4", "f8", "f2", "i2", "i4", "i8"], p=_DTYPE_SHARES))
    x, placement = _placed(rng, pattern(rng, shape).astype(float).reshape(shape), dtype)
    padding = _pick(rng, [None, None, None, *PADDINGS])
    name = f"seed {seed}: {pattern.__name__}, {dtype}{shape}, {placement}"
    if padding is None:
        return Structured(name, x, None)
    missing = np.broadcast_to(padding(rng, shape), shape).copy()
    missing.flat[0] = False
    fill_value = FILL_VALUE if dtype.kind == "i" or rng.random() < 0.3 else None
    fill_value = fill_value and int(dtype.type(fill_value))  # as a half float rounds it
    x[missing] = fill_value or np.nan
    return Structured(f"{name}, {padding.__name__} of {fill_value or 'NaN'}", x, fill_value)


# Each pattern gives as many values as the shape holds, within a few powers of ten of 1.


def ramp(rng, shape):
    """Evenly spaced, like time stamps, and now and then with a few gaps."""
    size = math.prod(shape)
    steps = np.ones(size)
    steps[rng.integers(size, size=rng.choice([0, 5]))] = rng.integers(2, 500)
    return steps.cumsum()


def slopes(rng, shape):
    return sum(rng.normal() * index for index in np.indices(shape))


def growing_noise(rng, shape):
    """Its size is a product over some axes, and is zero along their first lines."""
    axes = rng.permutation(len(shape))[:2]
    return np.indices(shape)[axes].prod(axis=0) * rng.random(shape)


def smooth(rng, shape):
    field = gaussian_filter(rng.standard_normal(shape), rng.uniform(2, 12))
    return 10 * (field - field.mean()) / field.std()


def floor(rng, shape):
    """Like snowfall: most values lie on a background at zero or just above it."""
    field = smooth(rng, shape)
    return np.maximum(field - np.quantile(field, rng.uniform(0.4, 0.95)), 0) + rng.choice([0, 1e-6])


def ceiling(rng, shape):
    """Like humidity, which saturates."""
    return 100 - floor(rng, shape)


def blob(rng, shape):
    """A bell, whose tails approach zero and never reach it."""
    indices = zip(np.indices(shape), shape, strict=True)
    squares = sum((index / length - rng.uniform(0.2, 0.8)) ** 2 for index, length in indices)
    return 100 * np.exp(-squares / rng.uniform(0.003, 0.05))


def period(rng, shape):
    return np.resize(rng.standard_normal(rng.choice([2, 7, 24, 128, 365])), shape)


def repeated_rows(rng, shape):
    width = shape[-1] if len(shape) > 1 else 50
    rows = rng.standard_normal((rng.integers(2, 21), width))
    return np.resize(rows[rng.integers(len(rows), size=math.prod(shape) // width + 1)], shape)


def runs(rng, shape):
    size, length = math.prod(shape), rng.choice([10, 100])
    return rng.standard_normal(size + 1)[(rng.random(size) < 1 / length).cumsum()]


def labels(rng, shape):
    """A map of regions."""
    return rng.permutation(200)[np.clip(smooth(rng, shape) / 4 + 100, 0, 199).astype(int)]


def few_values(rng, shape):
    """Unevenly spaced, and in uneven shares."""
    count = rng.integers(2, 13)
    levels = rng.lognormal(0, 2, count) * rng.choice([1, rng.choice([1, -1])], count)
    return rng.choice(levels, shape, p=rng.dirichlet(np.ones(count)))


def sparse(rng, shape):
    return rng.gamma(0.5, 4, shape) * (rng.random(shape) < rng.choice([0.01, 0.05, 0.3]))


def skewed(rng, shape):
    return rng.lognormal(0, rng.uniform(0.5, 2), shape)


def decimals(rng, shape):
    """Measurements that were written down with a few digits."""
    return np.round(smooth(rng, shape) + rng.standard_normal(shape) / 10, rng.integers(3))


def noise(rng, shape):
    return rng.standard_normal(shape)


def uneven_lines(rng, shape):
    """Like a table in mixed units: each line along one axis has its mean and its spread."""
    lines = _pick(rng, np.ix_(*map(range, shape))).shape
    return 10 ** rng.uniform(-1, 1, lines) * (rng.normal(0, 3, lines) + rng.standard_normal(shape))


PATTERNS = [
    *(ramp, slopes, growing_noise, smooth, floor, ceiling, blob, period, repeated_rows),
    *(runs, labels, few_values, sparse, skewed, decimals, noise, uneven_lines),
]


# Each padding says where values are missing.


def last_rows(rng, shape):
    """As in a chunk that is being appended to. Often only a row or two are there."""
    kept = rng.choice([1, 2, rng.integers(1, shape[0] + 1)]) if len(shape) > 1 else shape[0] // 9
    return np.indices(shape)[0] >= kept


def far_edges(rng, shape):
    """As in a chunk at the corner of a store."""
    indices = zip(np.indices(shape), shape, strict=True)
    return np.any([index >= rng.uniform(0.3, 1) * length for index, length in indices], axis=0)


def patches(rng, shape):
    """Like land in a map of the sea."""
    return smooth(rng, shape) > rng.uniform(-5, 10)


def dropouts(rng, shape):
    return rng.random(shape) < rng.choice([0.001, 0.1, 0.8])


PADDINGS = [last_rows, far_edges, patches, dropouts]

_DTYPE_SHARES = [0.4, 0.35, 0.05, 0.07, 0.06, 0.07]


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _odd_shape(rng, most_values):
    """From one to four axes, of lengths that are seldom round, and sometimes very short."""
    size, ndim = most_values * 10 ** rng.uniform(-1.2, 0), rng.choice([1, 2, 2, 2, 3, 3, 4])
    return tuple(int(length) for length in size ** rng.dirichlet(np.full(ndim, 3)))


def _placed(rng, x, dtype):
    """The pattern in other units and perhaps far from zero, as far as ``dtype`` resolves it."""
    largest = np.abs(x).max() or 1
    if dtype.itemsize == 2:
        unit = 1000 / largest
    elif dtype.kind == "i":
        unit = 1 if np.all(x == np.rint(x)) else 10.0 ** np.floor(np.log10(1e6 / largest))
    else:
        unit = rng.choice([1, 1, 1, 1e-6, 1e4])
    farthest = {2: 3, 4: 300, 8: 1e6}[dtype.itemsize]
    offset = float(f"{rng.choice([0, 0, 0, 1, farthest]) * largest * unit:.3g}")
    x = x * unit + offset
    return (np.rint(x) if dtype.kind == "i" else x).astype(dtype), f"times {unit:g} plus {offset:g}"
