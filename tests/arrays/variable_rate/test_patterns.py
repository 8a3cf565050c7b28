"""Arrays that a simple method stores in few bytes must take few here too."""

import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import QuantizedArray, quantize


def bits(x, **target):
    q = quantize(x, **target)
    assert np.abs(q.dequantize() - x).max() <= target.get("max_error", np.inf)
    return q.bits_per_value


@pytest.mark.parametrize(
    ("make", "bound"),
    [
        (lambda field: np.arange(90_000.0).reshape(300, 300), 1e-6),
        (lambda field: np.round(1500 + 400 * field, 2), 1e-6),
        (lambda field: np.arange(90_000), 1),
    ],
)
def test_a_bound_costs_no_more_than_none(smooth, make, bound):
    x = make(smooth((200, 200), 10))
    assert bits(x, max_error=bound) <= 1.1 * bits(x, max_error=0)


@pytest.mark.parametrize("n_gaps", [0, 5])
def test_evenly_spaced_values(rng, n_gaps):
    steps = np.ones(100_000, np.int64)
    steps[rng.integers(len(steps), size=n_gaps)] = rng.integers(2, 5000, n_gaps)
    assert bits(17 * 10**17 + steps.cumsum() * 10**9, max_error=0) < 0.1
    assert bits(steps.cumsum() * (1000 / 499_999), max_error=1e-5) < 0.1


REPEATS = {
    "period": lambda rng, field: np.resize(rng.standard_normal(24), 60_000),
    "rows": lambda rng, field: rng.standard_normal((20, 50))[rng.integers(20, size=1200)],
    "short rows": lambda rng, field: rng.standard_normal((20, 5))[rng.integers(20, size=9000)],
    "runs": lambda rng, field: rng.standard_normal(600).repeat(100),
    "labels": lambda rng, field: rng.permutation(200)[(3 * field + 100).astype(int)],
}


@pytest.mark.parametrize("bound", [0, 1e-3])
@pytest.mark.parametrize("kind", REPEATS)
def test_repeats(rng, smooth, kind, bound):
    x = REPEATS[kind](rng, smooth((250, 250), 10)).astype(np.float32)
    assert bits(x, max_error=bound) < 1.2 * 8 * len(zlib.compress(x.tobytes())) / x.size


@pytest.mark.parametrize("least", [0, 1])
def test_favourite_values(rng, least):
    shares = np.array([0.3, 0.05, 0.25, 0.2, 0.1, 0.07, 0.03])
    x = rng.choice([least, 3, 5, 10, 25, 100, 250.0], 100_000, p=shares)
    assert bits(x, max_error=0.02) < 0.1 - shares @ np.log2(shares)


def test_round_numbers_among_many_others(rng):
    x = np.where(
        rng.random(50_000) < 0.9, rng.integers(36, size=50_000) * 10, rng.integers(360, size=50_000)
    )
    shares = np.bincount(x) / len(x)
    assert bits(x, max_error=0) < 0.2 - shares @ np.log2(shares)


@pytest.mark.parametrize("target", [{"bits": 4}, {"bits": 8, "block_size": 64}, {"max_bits": 3}])
def test_levels_that_look_like_markers(rng, target):
    x = rng.choice([-3, -1, -0.1, 0.1, 1, 3], (500, 100))
    q = QuantizedArray.frombytes(quantize(x, **target).tobytes())
    assert q.bits_per_value < 3
    assert q.params.items() >= target.items()
    assert_array_equal(q.dequantize(), x)
    assert_array_equal(q[[7, 3]], x[[7, 3]])
