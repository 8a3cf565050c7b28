"""How `BudgetQuantizer` shares its bits, what it promises, and when it warns."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError, UndefinedMetricWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skquant import (
    BudgetQuantizer,
    LloydMaxQuantizer,
    ModelMismatchWarning,
    SplineCompandingQuantizer,
    design,
)

any_model = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")


@pytest.fixture
def X(rng):
    return rng.normal(size=(400, 4)) * [1, 20, 0.05, 5] + [0, 100, -3, 0]


def error_alone(Quantizer, column, n_levels):
    """The mean squared error that an estimator of its own expects for a column."""
    if n_levels == 1:
        return column.var()
    quantizer = Quantizer(n_levels).fit(column[:, None])
    decibels = getattr(quantizer, "sqnr_", None) or quantizer.score(column[:, None])
    return column.var() * 10 ** (-decibels / 10)


@any_model
@pytest.mark.parametrize("missing", ["error", "encode"])
def test_the_allocation_is_the_best_by_exhaustive_search(Quantizer, rng, missing):
    # Four tight clusters gain more from their second bit than from their first.
    clusters = rng.choice([-1.5, -0.5, 0.5, 1.5], 300, p=[0.1, 0.4, 0.4, 0.1]) * 2
    X = np.column_stack([rng.lognormal(size=300), clusters, rng.normal(0, 3, 300)])
    X[:, 1] += rng.normal(0, 0.01, 300)
    weights, least = np.array([1, 2, 0.5]), int(missing == "encode")
    errors = [{b: error_alone(Quantizer, x, 2**b - least) for b in range(least, 9)} for x in X.T]
    for row_bits in range(1 + 2 * least, 9):
        fitting = (b for b in itertools.product(range(least, 9), repeat=3) if sum(b) <= row_bits)
        totals = {bits: weights @ list(map(dict.get, errors, bits)) for bits in fitting}
        best = min(totals, key=totals.get)
        inner = Quantizer(handle_missing=missing)
        quantizer = BudgetQuantizer(row_bits, quantizer=inner, feature_weights=weights).fit(X)
        assert tuple(quantizer.bits_) == best
        expected = 10 * np.log10(weights @ X.var(axis=0) / totals[best])
        assert quantizer.sqnr_ == pytest.approx(expected, abs=1e-9)


def random_table(seed):
    rng = np.random.default_rng(seed)
    return (rng.standard_t(3, (40, 4)) * rng.lognormal(0, 1.5, 4)).round(rng.integers(0, 3))


@any_model
@settings(max_examples=25)
@given(seed=st.integers(0, 999), row_bits=st.integers(1, 24), more=st.integers(1, 4))
def test_a_larger_budget_never_lowers_the_sqnr(Quantizer, seed, row_bits, more):
    smaller, larger = (
        BudgetQuantizer(bits, quantizer=Quantizer()).fit(random_table(seed))
        for bits in (row_bits, row_bits + more)
    )
    assert larger.sqnr_ >= smaller.sqnr_


@any_model
@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    row_bits=st.integers(1, 24),
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=20),
)
def test_codes_are_monotone(Quantizer, seed, row_bits, values):
    X = random_table(seed)
    quantizer = BudgetQuantizer(row_bits, quantizer=Quantizer()).fit(X)
    codes = quantizer.transform(np.sort(np.vstack([X, np.outer(values, np.ones(4))]), axis=0))
    assert np.all(codes[1:] >= codes[:-1])
    assert np.all(codes < 2**quantizer.bits_)


@pytest.mark.parametrize("distribution", ["gaussian", "laplace"])
@pytest.mark.parametrize("feature_weights", [None, "inverse_variance", [1, 0, 50, 3]])
def test_the_score_on_the_model_is_the_promised_sqnr(rng, distribution, feature_weights):
    deviations = np.array([1, 20, 0.05, 5])
    inner = SplineCompandingQuantizer(variance=deviations**2, distribution=distribution)
    quantizer = BudgetQuantizer(9, quantizer=inner, feature_weights=feature_weights).fit()
    draw = rng.normal if distribution == "gaussian" else stats.laplace(0, 0.5**0.5).rvs
    options = {} if distribution == "gaussian" else {"random_state": rng}
    scores = [quantizer.score(draw(size=(10_000, 4), **options) * deviations) for _ in range(20)]
    assert abs(np.mean(scores) - quantizer.sqnr_) < 4 * stats.sem(scores)


@any_model
def test_the_score_is_of_all_features_together(Quantizer, X, rng):
    weights, counts = np.array([3, 0.1, 0, 1]), rng.integers(0, 3, len(X))
    quantizer = BudgetQuantizer(7, quantizer=Quantizer(), feature_weights=weights, output="values")
    quantizer.fit(X)
    X = X * [0, 1, 1, 1.2] + 1  # the error of a column with no spread counts too
    repeated = X.repeat(counts, axis=0)
    errors = np.mean((quantizer.transform(repeated) - repeated) ** 2, axis=0)
    expected = 10 * np.log10(weights @ repeated.var(axis=0) / (weights @ errors))
    assert quantizer.score(X, sample_weight=counts) == pytest.approx(expected)


def test_weights_drop_and_repeat_rows(Quantizer, X, rng):
    counts = rng.integers(0, 4, len(X))
    X[counts == 0] *= [1e6, 1, 1, 1]
    weighted = BudgetQuantizer(quantizer=Quantizer()).fit(X, sample_weight=counts)
    repeated = BudgetQuantizer(quantizer=Quantizer()).fit(X.repeat(counts, axis=0))
    assert_array_equal(weighted.transform(X), repeated.transform(X))
    assert weighted.sqnr_ == pytest.approx(repeated.sqnr_)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.parametrize("feature_weights", [None, "inverse_variance"])
def test_tiny_or_huge_units(Quantizer, X, unit, feature_weights):
    plain = BudgetQuantizer(quantizer=Quantizer(), feature_weights=feature_weights).fit(X)
    scaled = clone(plain).fit(X * unit)
    assert_array_equal(scaled.bits_, plain.bits_)
    assert scaled.score(X * unit) == pytest.approx(plain.score(X))


@any_model
def test_mixed_units_need_weights():
    X = load_breast_cancer().data
    assert np.count_nonzero(BudgetQuantizer().fit(X).bits_ == 0) == 12
    assert set(BudgetQuantizer(feature_weights="inverse_variance").fit(X).bits_) == {4}


@any_model
def test_bits_that_would_gain_nothing_are_left(rng):
    X = np.column_stack([rng.integers(0, 3, 200), np.full(200, 0.1), rng.integers(0, 8, 200)])
    exact = BudgetQuantizer(99, quantizer=LloydMaxQuantizer(), output="values").fit(X)
    assert (exact.bits_.tolist(), exact.sqnr_) == ([2, 0, 3], np.inf)
    assert_array_equal(exact.transform(X), X)
    quick = SplineCompandingQuantizer(n_segments=2, knots="equal")
    widest = BudgetQuantizer(99, quantizer=quick).fit(X * [1e200, 1, 1e-200])
    assert widest.bits_.tolist() == [16, 0, 16]


@pytest.mark.parametrize("output", ["codes", "packed"])
def test_a_table_with_no_spread_takes_no_bits(Quantizer, output):
    X = np.tile([0.1, -7.0], (5, 1))
    quantizer = BudgetQuantizer(quantizer=Quantizer(), output=output).fit(X)
    assert quantizer.transform(X).shape == (5, 2 if output == "codes" else 0)
    assert_array_equal(quantizer.inverse_transform(quantizer.transform(X + 1)), X)
    assert np.isnan(quantizer.sqnr_)
    with pytest.warns(UndefinedMetricWarning):
        assert np.isnan(quantizer.score(X))


def test_the_inner_quantizer_gives_its_design_and_stays_unfitted(X):
    inner = SplineCompandingQuantizer(n_levels="unused", method="paper", output="packed")
    quantizer = BudgetQuantizer(8, quantizer=inner, output="values").fit(X)
    assert quantizer.bits_.tolist() == [0, 5, 0, 3]
    expected = design.spline_compander(8, method="paper").scaled(X[:, 3].mean(), X[:, 3].std())
    assert np.unique(quantizer.transform(X)[:, 3]) == pytest.approx(expected.levels)
    assert BudgetQuantizer(1, quantizer=inner).fit(X).bits_.tolist() == [0, 1, 0, 0]
    assert vars(inner) == vars(clone(inner))


@any_model
def test_after_pca_it_beats_equal_bits_in_a_grid_search():
    X = load_digits().data[:600]
    search = GridSearchCV(
        make_pipeline(PCA(40), BudgetQuantizer()), {"budgetquantizer__row_bits": [40, 80]}, cv=2
    ).fit(X)
    assert search.best_params_ == {"budgetquantizer__row_bits": 80}
    assert search.best_score_ > design.lloyd_max(4).sqnr() + 2


def test_few_rows_warn_with_what_to_expect(rng):
    with pytest.warns(ModelMismatchWarning, match="as few as 5 values"):
        BudgetQuantizer(8 * 50).fit(rng.normal(size=(5, 50)))
    BudgetQuantizer(2 * 50).fit(rng.normal(size=(10, 50)))


def test_a_model_that_does_not_fit_warns_and_names_the_columns(X, rng):
    X = pd.DataFrame(X, columns=list("abcd")).assign(d=rng.lognormal(0, 2, len(X)))
    with pytest.warns(ModelMismatchWarning, match=r"Worst columns: 'd' \([\d.]+ dB\)\. Use Lloyd"):
        BudgetQuantizer().fit(X)
    BudgetQuantizer(quantizer=LloydMaxQuantizer()).fit(X)
    BudgetQuantizer(feature_weights=[1, 1, 1, 0]).fit(X)
    with pytest.warns(ModelMismatchWarning, match="Only the shape"):
        BudgetQuantizer(quantizer=SplineCompandingQuantizer(distribution=stats.norm(0, 3))).fit(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"row_bits": 0}, "row_bits"),
        ({"row_bits": 8.0}, "row_bits"),
        ({"quantizer": "spline"}, "quantizer must be an instance"),
        ({"quantizer": LloydMaxQuantizer}, "quantizer must be an instance"),
        ({"quantizer": BudgetQuantizer()}, "quantizer must be an instance"),
        ({"quantizer": SplineCompandingQuantizer(method="best")}, "method"),
        ({"quantizer": SplineCompandingQuantizer(method="paper", handle_missing="encode")}, "odd"),
        ({"quantizer": LloydMaxQuantizer(handle_missing="encode"), "row_bits": 3}, "missing code"),
        ({"feature_weights": "variance"}, "inverse_variance"),
        ({"feature_weights": [1, 2]}, "each of the 4 features"),
        ({"feature_weights": [1, 1, 1, -1]}, "non-negative"),
        ({"feature_weights": [0, 0, 0, 0]}, "not all zero"),
        ({"feature_weights": pd.Series(1, list("badc"))}, "another order"),
        ({"feature_weights": dict.fromkeys("abcd", 1)}, "not a mapping"),
        ({"output": "bins"}, "output"),
    ],
    ids=str,
)
def test_bad_parameters_are_refused(X, options, message):
    quantizer = BudgetQuantizer(**options)
    with pytest.raises(ValueError, match=message):
        quantizer.fit(pd.DataFrame(X, columns=list("abcd")))
    with pytest.raises(NotFittedError):
        quantizer.transform(X)


def test_a_fit_without_data_needs_a_variance_for_each_feature():
    for inner in (None, SplineCompandingQuantizer(variance=1)):
        with pytest.raises(ValueError, match="needs X"):
            BudgetQuantizer(quantizer=inner).fit()
