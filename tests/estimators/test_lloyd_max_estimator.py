from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_breast_cancer

from skquant import LloydMaxQuantizer
from skquant.design import _kmeans

pytestmark = pytest.mark.usefixtures("backend")


def fitted_error(x, n_levels, weights=None):
    X = np.asarray(x, float)[:, None]
    values = LloydMaxQuantizer(n_levels, output="values").fit(X, sample_weight=weights).transform(X)
    return np.sum((X - values).ravel() ** 2 * (1 if weights is None else weights))


def brute_force_error(x, weights, n_levels):
    def run_error(run):
        offsets = x[run] - x[run[0]]
        return np.sum(weights[run] * (offsets - np.average(offsets, weights=weights[run])) ** 2)

    every_split = combinations(range(1, len(x)), min(n_levels, len(x)) - 1)
    return min(sum(map(run_error, np.split(np.argsort(x), cuts))) for cuts in every_split)


values = st.one_of(
    st.integers(-6, 6).map(float),
    st.floats(-50, 50).map(lambda value: round(value, 3)),
    st.sampled_from([1e30, -1e12, 1e9, 1e9 + 1, 1e9 + 3]),
)


@given(
    st.lists(st.tuples(values, st.sampled_from([1, 1, 2, 0.01, 50])), min_size=1, max_size=10),
    st.integers(2, 6),
)
def test_matches_brute_force(points, n_levels):
    x, weights = np.array(points).T
    expected = brute_force_error(x, weights, n_levels)
    assert fitted_error(x, n_levels, weights) == pytest.approx(expected, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("n_levels", [7, 23, 37, 59])
def test_equally_spaced_values_where_splits_tie(n_levels):
    sizes = np.array([len(run) for run in np.array_split(np.arange(60), n_levels)])
    assert fitted_error(np.arange(60), n_levels) == pytest.approx(
        np.sum(sizes * (sizes**2 - 1) / 12)
    )


def test_breast_cancer_reaches_the_optimum():
    X = load_breast_cancer().data
    assert LloydMaxQuantizer(16).fit(X).score(X) == pytest.approx(21.8, abs=0.05)


def test_merging_a_long_column_costs_almost_nothing(rng, monkeypatch):
    x = rng.lognormal(size=3000)
    exact = fitted_error(x, 8)
    monkeypatch.setattr(_kmeans, "_FEWEST_POINTS", 0)
    assert 0 <= 10 * np.log10(fitted_error(x, 8) / exact) + 1e-9 < 0.01


def test_wild_values_cost_one_level_each(g):
    wild = np.append(g, [-1e300, 1e30])
    assert fitted_error(wild, 10) == pytest.approx(fitted_error(g.ravel(), 8))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_few_distinct_values_come_back_exactly(rng, dtype):
    one, limits = dtype(1), np.finfo(dtype)
    choices = [
        [0.1],
        [one, one + limits.eps],
        [limits.min, 0, limits.smallest_subnormal, limits.max],
    ]
    X = np.column_stack([rng.choice(np.array(values, dtype), 200) for values in choices])
    quantizer = LloydMaxQuantizer(4).fit(X)
    assert [codebook.n_levels for codebook in quantizer.codebooks_] == [1, 2, 4]
    assert_array_equal(quantizer.inverse_transform(quantizer.transform(X)), X, strict=True)


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_code_that_its_column_lacks_is_refused(order):
    quantizer = LloydMaxQuantizer(4, handle_missing="encode").fit([[0, 0], [1, 1], [2, 1]])
    assert_array_equal(quantizer.inverse_transform([[2, 4]]), [[2, np.nan]])
    with pytest.raises(ValueError, match="from 0 to 1, got 2"):
        quantizer.inverse_transform(np.array([[0, 0], [2, 2], [4, 4]], order=order))


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("width", [3, 1100])
def test_each_column_follows_its_own_codebook(rng, width, order):
    X = rng.poisson(rng.uniform(0.1, 5, width), (12, width))
    quantizer = LloydMaxQuantizer(7).fit(X)
    X = np.asarray(rng.integers(-1, 30, (400, width)) / 2, order=order)
    codes = quantizer.transform(X)
    decoded = quantizer.inverse_transform(codes)
    for column, codebook in enumerate(quantizer.codebooks_):
        assert_array_equal(
            codes[:, column], np.searchsorted(codebook.thresholds, X[:, column], "right")
        )
        assert_array_equal(decoded[:, column], codebook.levels[codes[:, column]])


def test_row_order_does_not_matter(g, rng):
    first, second = (LloydMaxQuantizer().fit(X).codebooks_[0] for X in (g, rng.permutation(g)))
    assert_allclose(first.levels, second.levels, rtol=0)


@pytest.mark.parametrize("gap", [1e7, 1e9, 1e11])
@pytest.mark.parametrize(("n_clusters", "n_levels"), [(5, 6), (10, 12), (37, 50)])
def test_far_apart_clusters(rng, n_clusters, n_levels, gap):
    clusters, noise = np.arange(200) % n_clusters, rng.integers(-999, 999, 200) / 256
    expected = fitted_error(clusters * 1e3 + noise, n_levels)
    assert fitted_error(clusters * gap + noise, n_levels) == pytest.approx(expected, rel=1e-6)
