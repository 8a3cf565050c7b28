"""Beyond each promise, a result must be reasonable: no absurd size, and no shifted total."""

import zlib

import numpy as np
import pytest
from run_length import rounds
from structured_arrays import seeds, structured_array

from skquant import quantize

pytestmark = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")

FIXED_BYTES = 150  # for the header and a few tables, which weigh on the smallest results
each_seed = pytest.mark.parametrize("seed", seeds(rounds(34, long=51)))


def errors_of(q, made):
    x, y = made.values[made.present], q.dequantize()[made.present]
    return y.astype(float) - x if x.dtype.kind == "f" else (y.astype("i8") - x).astype(float)


def some_bound(made, rng):
    present = made.values[made.present].astype(float)
    bound = (np.ptp(present) or 1) * 10 ** rng.uniform(-7, -1)
    return bound if made.values.dtype.kind == "f" else float(max(int(bound), 1))


@each_seed
def test_lossless_takes_little_more_than_zlib(seed):
    name, x, fill_value = structured_array(seed)
    q = quantize(x, max_error=0, fill_value=fill_value)
    assert q.dequantize().tobytes() == x.tobytes(), name
    assert q.nbytes <= 1.2 * len(zlib.compress(x.tobytes())) + FIXED_BYTES, name


@each_seed
def test_no_target_takes_much_more_than_lossless(seed):
    name, x, fill_value = made = structured_array(seed)
    rng, lossless = np.random.default_rng(seed), quantize(x, max_error=0, fill_value=fill_value)
    for target in (
        {"max_error": some_bound(made, rng)},
        {"rtol": 10 ** rng.uniform(-6, -1)},
        {"min_sqnr": rng.uniform(20, 120)},
        {"max_bits": lossless.bits_per_value * rng.uniform(1.2, 3)},
    ):
        q = quantize(x, fill_value=fill_value, **target)
        assert q.nbytes <= 1.1 * lossless.nbytes + FIXED_BYTES, (name, target)


@each_seed
def test_errors_under_a_bound_nearly_cancel(seed):
    name, x, fill_value = made = structured_array(seed)
    bound = some_bound(made, np.random.default_rng([seed, 1]))
    errors = errors_of(quantize(x, max_error=bound, fill_value=fill_value), made)
    counts = x[made.present].astype(float) / (2 * bound)
    by_rounding = abs(np.mean(np.rint(counts) - counts)) * 2 * bound
    assert np.abs(errors).max() <= bound, name
    chance = 4 * errors.std() / np.sqrt(len(errors))
    assert abs(errors.mean()) <= max(bound / 5, by_rounding, chance), (name, bound)


@each_seed
def test_errors_under_a_relative_tolerance_nearly_cancel(seed):
    name, x, fill_value = made = structured_array(seed)
    rtol = 10 ** np.random.default_rng(seed).uniform(-4, -1)
    errors = errors_of(quantize(x, rtol=rtol, fill_value=fill_value), made)
    tolerances = rtol * np.abs(x[made.present].astype(float))
    assert np.all(np.abs(errors) <= tolerances), name
    shares = errors / np.where(tolerances, tolerances, 1)
    assert abs(shares.mean()) <= max(1 / 5, 4 * shares.std() / np.sqrt(len(shares))), (name, rtol)


@each_seed
def test_errors_under_a_budget_nearly_cancel(seed):
    name, x, fill_value = made = structured_array(seed)
    decibels = np.random.default_rng(seed).uniform(10, 50)
    errors = errors_of(quantize(x, min_sqnr=decibels, fill_value=fill_value), made)
    share = max(1 / 20, 4 / np.sqrt(len(errors)))
    assert abs(errors.mean()) <= share * np.sqrt(np.mean(errors**2)), (name, decibels)
