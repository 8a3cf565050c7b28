"""The quick paths of the estimators' kernels agree with plain NumPy, on every back end."""

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skquant._kernels.dispatch import kernels
from skquant._kernels.types import SAW_INFINITY, SAW_NAN, Features
from skquant._plumbing.pieces import as_kernel_input
from skquant._theory.moments import Moments

floats = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@pytest.mark.parametrize("dtype", [np.float16, ml_dtypes.bfloat16])
def test_every_half_float_widens_exactly(backend, dtype):
    every = np.arange(2**16, dtype=np.uint16).view(dtype)
    for x in (every, every[3:], every[::-1], every.reshape(64, -1).T):
        widened = as_kernel_input(x)
        with np.errstate(invalid="ignore"):  # which ARM reports for a signalling NaN
            expected = x.astype(np.float32)
        is_number = ~np.isnan(expected)
        assert_array_equal(np.isnan(widened), ~is_number)
        assert widened[is_number].tobytes() == expected[is_number].tobytes()


@floats
@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize("scale", [1.0, 0.5])
@pytest.mark.parametrize("n_levels", [1, 2, 16, 17, 256, 257, 4097])
def test_search_beside_every_threshold(backend, rng, n_levels, scale, in_rows, dtype):
    extremes = [-1e300, -1e-50, 0, 1e-50, 1e300]
    tables = rng.normal(size=(3, n_levels - 1))
    tables[0, :5] = extremes[: n_levels - 1]
    tables[1] = tables[1].astype(np.float32)
    tables[2, n_levels // 2 :] = np.nan
    tables.sort()
    with np.errstate(over="ignore"):
        at = np.vstack([tables.T * scale, np.outer([-np.inf, -0.0, np.inf, np.nan], [1, 1, 1])])
        at = at.astype(dtype)
        many = np.vstack([np.nextafter(at, -np.inf), np.nextafter(at, np.inf), at])
    for x in (many, many[-4:]):  # the few do not repay a tree
        with np.errstate(over="ignore"):
            z = x.astype(np.float64) / scale
        expected = np.array([np.searchsorted(tables[i], z[:, i], "right") for i in range(3)]).T
        expected[np.isnan(x)] = n_levels
        stored = np.ascontiguousarray(x.T if in_rows else x)
        codes = np.empty(stored.shape, np.min_scalar_type(n_levels))
        features = Features(np.zeros(3), np.full(3, scale), tables, in_rows)
        assert kernels.encode_search(stored, features, n_levels, codes) == SAW_NAN | SAW_INFINITY
        assert_array_equal(codes.T if in_rows else codes, expected)


@floats
@pytest.mark.parametrize("shape", [(1501, 3), (15, 301), (3, 2051)])
@pytest.mark.parametrize("n_levels", [2, 16, 17, 256])
def test_decoding_bytes(backend, rng, n_levels, shape, dtype):
    levels, largest = rng.normal(size=(1, n_levels)) * 4, float(np.finfo(dtype).max)
    codes, values = rng.integers(n_levels, size=shape, dtype=np.uint8), np.empty(shape, dtype)
    for unit in (1, largest):
        features = Features(rng.normal(size=shape[1]), unit * rng.random(shape[1]), levels)
        with np.errstate(over="ignore"):
            expected = (features.mean + features.scale * levels[0, codes]).clip(-largest, largest)
        assert kernels.decode(codes, features, values)
        assert_array_equal(values, expected.astype(dtype))
    if n_levels < 256:
        codes[-1, -1] = n_levels
        assert not kernels.decode(codes, features._replace(scale=np.ones(shape[1])), values)


@floats
@pytest.mark.parametrize("shape", [(1, 1), (1003, 1), (50, 37)])
def test_weighted_sums(backend, rng, shape, dtype):
    x = np.where(rng.random(shape) < 0.1, np.nan, rng.normal(size=shape)).astype(dtype)
    weights, centre, sums = rng.random(len(x)), rng.normal(size=shape[1]), np.zeros((4, shape[1]))
    kernels.weighted_sums(x, weights, centre, sums)
    deviations, present = np.nan_to_num(x - centre), ~np.isnan(x)
    expected = [weights @ deviations, weights @ deviations**2, weights @ present, present.sum(0)]
    assert_allclose(sums, expected, rtol=1e-12, atol=1e-12)


@floats
@pytest.mark.parametrize("shape", [(0, 2), (9001, 1), (50, 301), (6, 1500)])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("n_levels", [5, 200, 300])
def test_error_sums(backend, rng, n_levels, weighted, shape, dtype):
    levels = np.append(rng.normal(size=n_levels - 1), np.nan)[np.newaxis]
    features = Features(rng.normal(size=shape[1]), rng.random(shape[1]), levels)
    codes = rng.integers(n_levels, size=shape).astype(np.min_scalar_type(n_levels))
    values = (features.mean + features.scale * levels[0, codes]).astype(dtype)
    x = np.where(rng.random(shape) < 0.1, values, rng.normal(size=shape)).astype(dtype)
    x[:, ::2][rng.random(shape)[:, ::2] < 0.1] = np.nan
    weights, centre = rng.random(len(x)) if weighted else np.ones(len(x)), rng.normal(size=shape[1])
    sums, errors = np.zeros((6, shape[1])), (x - values).astype(np.float64)
    assert kernels.error_sums(x, codes, features, weights if weighted else None, centre, sums)
    expected = [
        weights @ np.nan_to_num(errors) ** 2,
        weights @ ~np.isnan(errors) * weighted,
        np.isnan(errors).sum(axis=0),
        (np.abs(errors) > 0).sum(axis=0) * (dtype == np.float64),
        *(((x - centre) ** power).sum(axis=0) for power in (1, 2)),
    ]
    assert_allclose(sums[:4], expected[:4], rtol=1e-12)
    assert_allclose(sums[4:], expected[4:], rtol=1e-12, atol=1e-10)  # these may cancel
    codes[-1:] = n_levels
    assert kernels.error_sums(x, codes, features, None, None, sums) == (not len(x))


@floats
@pytest.mark.parametrize("n_holed", [1, 30, 40])
@pytest.mark.parametrize("decades", [None, 1, 140])
def test_moments_with_holes_weights_and_an_outlier(backend, rng, decades, n_holed, dtype):
    x = (1e4 + rng.normal(size=(200, 40))).astype(dtype)
    x[:, :n_holed][rng.random((200, n_holed)) < 0.3] = np.nan
    x[:50, 0], x[:, -1], x[:, -2], x[0, -3], x[7, -4] = np.nan, np.nan, 3, 1e20, np.inf
    weights = None if decades is None else 10 ** rng.uniform(-decades, decades, len(x))
    found = Moments.of(x, weights)
    assert_array_equal(found.missing, ~np.isfinite(x).all(axis=0))
    assert_array_equal(found.infinite, np.isinf(x).any(axis=0))
    assert found.weight[-1] == 0
    for column in np.flatnonzero(~found.infinite[:-1]):
        present = ~np.isnan(x[:, column])
        values = x[present, column].astype(np.float64) - 1e4
        shares = np.ones(len(values)) if weights is None else weights[present]
        mean = np.average(values, weights=shares)
        deviation = np.sqrt(np.average((values - mean) ** 2, weights=shares))
        figures = found.weight[column], found.mean[column], found.deviation[column]
        assert_allclose(figures, [shares.sum(), 1e4 + mean, deviation], rtol=1e-10, atol=1e-11)
