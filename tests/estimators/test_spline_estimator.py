import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_breast_cancer
from sklearn.pipeline import make_pipeline

from skquant import ModelMismatchWarning, SplineCompandingQuantizer, design

any_model = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")


@pytest.fixture
def X(rng):
    return rng.normal([0, 5, -3], [1, 2, 0.5], (1000, 3))


def test_fitted_attributes(backend, X):
    quantizer, codebook = SplineCompandingQuantizer(32).fit(X), design.spline_compander(32)
    assert_allclose(quantizer.mean_, X.mean(0))
    assert_allclose(quantizer.scale_, X.std(0))
    assert (quantizer.x1_, quantizer.x_max_) == (codebook.x1, codebook.x_max)
    assert_array_equal(quantizer.knots_, codebook.knots)
    assert_array_equal(quantizer.coef_, codebook.coef)
    assert quantizer.sqnr_ == codebook.sqnr()


@any_model
@pytest.mark.parametrize("per_feature", [True, False])
@pytest.mark.parametrize("variance", [None, 4, [1, 4, 9]])
@pytest.mark.parametrize("mean", [None, 1, [0, 5, -3]])
def test_given_or_estimated(X, mean, variance, per_feature):
    quantizer = SplineCompandingQuantizer(
        mean=mean, variance=variance, per_feature=per_feature
    ).fit(X)
    axis = 0 if per_feature else None
    mean = X.mean(axis) if mean is None else mean
    variance = ((X - mean) ** 2).mean(axis) if variance is None else variance
    assert_allclose(quantizer.mean_, np.full(3, mean, float))
    assert_allclose(quantizer.scale_, np.full(3, np.sqrt(variance)))
    assert quantizer.mean_.shape == quantizer.scale_.shape == (3,)


def test_pooled_score(X):
    quantizer = SplineCompandingQuantizer(per_feature=False, output="values").fit(X)
    expected = 10 * np.log10(X.var() / np.mean((X - quantizer.transform(X)) ** 2))
    assert quantizer.score(X) == pytest.approx(expected)


@any_model
def test_only_a_scalar_fit_without_data_takes_any_width(X):
    quantizer = SplineCompandingQuantizer(variance=4).fit(X).fit()
    assert (quantizer.mean_, quantizer.scale_) == (0, 2)
    assert quantizer.inverse_transform(quantizer.transform(np.ones((2, 7)))).shape == (2, 7)
    for fixed in (quantizer.fit(X), SplineCompandingQuantizer(variance=[1, 2, 3]).fit()):
        with pytest.raises(ValueError, match="expecting 3 features"):
            fixed.transform(np.ones((2, 7)))


def test_fit_without_data_needs_a_variance():
    with pytest.raises(ValueError, match="variance"):
        SplineCompandingQuantizer().fit()


@pytest.mark.parametrize(
    "options",
    [
        {"variance": 0},
        {"variance": -1},
        {"variance": np.inf},
        {"variance": [1, 1]},
        {"mean": np.nan},
        {"mean": "0"},
        {"mean": [[0, 0, 0]]},
        {"mean": [0, 0, 0], "variance": [1]},
        {"per_feature": "no"},
    ],
    ids=str,
)
def test_bad_models_are_refused(X, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        SplineCompandingQuantizer(**options).fit(X)


@any_model
def test_one_sample(X):
    with pytest.raises(ValueError, match="1 sample"):
        SplineCompandingQuantizer().fit(X[:2], sample_weight=[0, 1])
    assert_array_equal(SplineCompandingQuantizer().fit(X[:2], sample_weight=[5, 0]).mean_, X[0])
    with pytest.raises(ValueError, match=r"1 sample.*variance"):
        SplineCompandingQuantizer().fit(X[:1])
    assert_array_equal(SplineCompandingQuantizer().partial_fit(X[:1]).scale_, [0, 0, 0])
    assert_array_equal(SplineCompandingQuantizer(variance=1).fit(X[:1]).mean_, X[0])
    assert_allclose(SplineCompandingQuantizer(per_feature=False).fit(X[:1]).scale_, X[0].std())


@any_model
@pytest.mark.parametrize(
    "make",
    [
        lambda g: (200 + g).astype(np.float16),
        lambda g: (g * 1e20).astype(np.float32),
        lambda g: np.append(1e6, g)[:, None],
    ],
    ids=["float16", "float32", "outlier first"],
)
def test_statistics_are_float64(backend, rng, make):
    X = make(rng.standard_normal((600_000, 1)))
    quantizer = SplineCompandingQuantizer().fit(X)
    assert_allclose(quantizer.mean_, X.astype(float).mean(), rtol=1e-11)
    assert_allclose(quantizer.scale_, X.astype(float).std(), rtol=1e-12)


@pytest.mark.parametrize("per_feature", [True, False])
@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1.7e9, 1), (0, 1e200)])
def test_streaming_equals_one_fit(backend, X, rng, offset, unit, weighted, per_feature):
    X = offset + unit * X
    X[0, 0] = X[5, 1] = np.nan
    weights = rng.random(len(X)) * (np.arange(len(X)) > 0)
    whole, streamed = (
        SplineCompandingQuantizer(handle_missing="encode", per_feature=per_feature)
        for _ in range(2)
    )
    whole.fit(X, sample_weight=weights if weighted else None)
    for rows in (slice(1), slice(1, 4), slice(4, None)):
        streamed.partial_fit(X[rows], sample_weight=weights[rows] if weighted else None)
    assert_allclose(streamed.mean_, whole.mean_, rtol=1e-13)
    assert_allclose(streamed.scale_, whole.scale_, rtol=1e-13)


def test_partial_fit_continues_a_fit_and_fit_starts_again(X):
    quantizer = SplineCompandingQuantizer().fit(X[:500].astype(np.float32)).partial_fit(X[500:])
    assert_allclose(quantizer.scale_, X.std(0), rtol=1e-7)
    assert quantizer.inverse_transform([[0, 0, 0]]).dtype == np.float64
    assert_allclose(quantizer.fit(X[:500]).scale_, X[:500].std(0))


def test_a_streamed_constant_stays_constant(rng):
    quantizer = SplineCompandingQuantizer()
    for size in (1, 3, 996):
        quantizer.partial_fit(np.full((size, 1), 0.1), sample_weight=rng.random(size))
    assert (quantizer.mean_, quantizer.scale_) == (0.1, 0)


def test_mismatch_is_reported_once_with_columns_and_remedies():
    X = load_breast_cancer(as_frame=True).data
    with pytest.warns(ModelMismatchWarning, match=r"'area error'.*LloydMaxQuantizer") as caught:
        make_pipeline(SplineCompandingQuantizer(), "passthrough").fit(X)
    assert [warning.filename for warning in caught] == [__file__]


def test_mismatch_starts_at_one_bit(rng):
    X = rng.standard_normal((100_000, 1))
    codebook = design.spline_compander(16)
    assert 5 < codebook.sqnr() - codebook.sqnr(variance=2.7) < 5.8
    assert 6.3 < codebook.sqnr() - codebook.sqnr(variance=3.1) < 7
    SplineCompandingQuantizer(variance=1 / 2.7).fit(X)
    with pytest.warns(ModelMismatchWarning):
        SplineCompandingQuantizer(variance=1 / 3.1).fit(X)


def test_the_right_distribution_ends_the_mismatch(rng):
    X = rng.laplace(size=(200_000, 1))
    with pytest.warns(ModelMismatchWarning):
        SplineCompandingQuantizer(64).fit(X)
    quantizer = SplineCompandingQuantizer(64, distribution="laplace").fit(X)
    assert quantizer.score(X) > quantizer.sqnr_ - 1


def test_a_streamed_column_with_no_value_yet_takes_the_missing_code():
    quantizer = SplineCompandingQuantizer(handle_missing="encode").partial_fit([[1, np.nan]])
    with pytest.warns(ModelMismatchWarning, match="Column 1 has nothing to fit"):
        assert_array_equal(quantizer.transform([[1, np.nan], [1, 500]]), [[8, 16]] * 2)
    with pytest.warns(ModelMismatchWarning, match="Column 1 has nothing to fit"):
        quantizer.partial_fit([[1, np.nan]] * 2)
    assert_array_equal(quantizer.transform([[1, 500]]), [[8, 16]])
    assert_array_equal(quantizer.partial_fit([[1, 500]] * 2).transform([[1, 500]]), [[8, 8]])
