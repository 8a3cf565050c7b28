"""Arrays whose errors would all have one sign, and so shift the total."""

import numpy as np
import pytest
import zarr

from skquant import quantize
from skquant.zarr import QuantizeCodec


def blob(side=200):
    rows, columns = np.indices((side, side)) - side / 2
    return 100 * np.exp(-(rows**2 + columns**2) / (2 * (side / 25) ** 2))


def create(x, shape, **options):
    codec = QuantizeCodec(**options)
    return zarr.create_array({}, shape=shape, dtype=x.dtype, chunks=x.shape, serializer=codec)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(("level", "sign"), [(1e-6, 1), (0.01, 1), (200, -1), (-1e-6, -1)])
def test_a_floor_or_a_ceiling_keeps_the_total(dtype, level, sign):
    x = (level + sign * blob()).astype(dtype)
    decoded = x
    for _ in range(3):
        decoded = quantize(decoded, max_error=1).dequantize()
        errors = decoded.astype(float) - x
        assert np.abs(errors).max() <= 1
        assert abs(errors.sum()) < 0.01 * blob().sum()


def test_a_floor_of_integers_keeps_the_total():
    x = (3 + 100 * blob()).astype("i2")
    errors = quantize(x, max_error=100).dequantize() - x
    assert abs(errors.sum()) < 0.01 * x.sum()


@pytest.mark.parametrize("rows_at_a_time", [200, 5])
def test_a_floor_keeps_the_total_in_a_store(rows_at_a_time):
    """The first rows have no background, so it has to be noticed among earlier results."""
    x = (blob() + 1e-6).astype("f4")
    x[:30] = 5 + 20 * np.random.default_rng(0).random((30, 200))
    x[-1, -1] = 0  # which is the fill value
    stored = create(x, (0, 200), max_error=1)
    for start in range(0, 200, rows_at_a_time):
        stored.append(x[start : start + rows_at_a_time])
    errors = stored[:].astype(float) - x
    assert np.abs(errors).max() <= 1
    assert abs(errors[30:].sum()) < 0.01 * blob().sum()


@pytest.mark.parametrize("mean", [100.3, 101.5, 104.3, -6])
def test_a_bound_above_the_noise(rng, mean):
    x = mean + rng.standard_normal((200, 200))
    q = quantize(x, max_error=4)
    errors = q.dequantize() - x
    assert abs(errors.mean()) < 1
    assert errors.std() < 1.1
    assert q.nbytes <= quantize(x, max_error=2).nbytes


@pytest.mark.parametrize("target", [{"min_sqnr": 20}, {"max_bits": 1}, {"max_bits": 2}])
def test_skewed_values_at_a_low_rate(rng, target):
    x = rng.lognormal(0, 2, (300, 300))
    errors = quantize(x, **target).dequantize() - x
    assert abs(errors.mean()) < np.sqrt(np.mean(errors**2)) / 20


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
@pytest.mark.parametrize("seed", range(12))
def test_backgrounds_keep_the_bound_through_edits(dtype, seed):
    """A background stands in for its cell, and may join another or be rounded on a later trip."""
    rng, bound = np.random.default_rng(seed), 40

    def new_data():
        levels = rng.uniform(-2, 2, 3) * bound + rng.uniform(0, rng.choice([0, 10]), (24, 50, 3))
        data = np.take_along_axis(levels, rng.integers(3, size=(24, 1, 1)), axis=2)[..., 0]
        return np.where(rng.random((24, 50)) < 0.2, rng.normal(0, 99, (24, 50)), data).astype(dtype)

    original = new_data()
    stored = original.copy()
    for _ in range(8):
        stored = quantize(stored, max_error=bound, fill_value=rng.choice([None, 0])).dequantize()
        assert np.abs(stored.astype(float) - original).max() <= bound
        replaced = rng.random(24) < rng.choice([0, 0.3, 0.9])
        stored[replaced] = original[replaced] = new_data()[replaced]
