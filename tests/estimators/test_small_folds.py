"""Columns that a fit never saw, fits on few rows, and codes that come back as floats."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler

from skquant import ModelMismatchWarning, SplineCompandingQuantizer, design


@pytest.fixture
def X(rng):
    return pd.DataFrame(rng.normal(size=(300, 3)), columns=list("abc"))


@pytest.mark.parametrize("order", "CF")
def test_an_empty_column_takes_the_missing_code(Quantizer, X, order):
    with pytest.warns(ModelMismatchWarning, match="Column 'b' has nothing to fit"):
        quantizer = Quantizer(handle_missing="encode").fit(X.assign(b=np.nan))
    quantizer, others = pickle.loads(pickle.dumps(quantizer)), Quantizer().fit(X[["a", "c"]])
    X = pd.DataFrame(np.asarray(X, order=order), columns=X.columns, copy=False)
    codes = quantizer.transform(X)
    assert_array_equal(codes, np.insert(others.transform(X[["a", "c"]]), 1, 16, axis=1))
    assert np.isnan(quantizer.inverse_transform(codes)[:, 1]).all()
    assert quantizer.score(X) == pytest.approx(others.score(X[["a", "c"]]))
    with pytest.raises(ValueError, match="Column 1 has had no value"):
        quantizer.set_params(handle_missing="error").transform(X)
    assert quantizer.fit_transform(X).max() == 15


@pytest.mark.parametrize("columns", [["a", "b"], ["b"]])
def test_cross_validation_survives_a_fold_without_a_column(Quantizer, X, columns):
    X.loc[100:, "b"] = np.nan
    quantizer = Quantizer(output="values", handle_missing="encode")
    model = make_pipeline(quantizer, SimpleImputer(keep_empty_features=True), Ridge())
    with pytest.warns(ModelMismatchWarning, match="'b'"):
        scores = cross_val_score(model, X[columns], X["a"], cv=3, error_score="raise")
    assert np.isfinite(scores).all()


def new_data_score(quantizer, rng):
    return quantizer.score(rng.normal(size=(1000, quantizer.n_features_in_)))


@pytest.mark.parametrize(
    ("n_levels", "n_rows"), [(256, 2), (256, 5), (256, 8), (16, 3), (4096, 20)]
)
def test_few_rows_warn_with_what_to_expect(rng, n_levels, n_rows):
    with pytest.warns(ModelMismatchWarning, match="variance.*per_feature=False") as caught:
        quantizer = SplineCompandingQuantizer(n_levels).fit(rng.normal(size=(n_rows, 4000)))
    score = new_data_score(quantizer, rng)
    assert score < quantizer.sqnr_ - 6
    if n_rows <= 8:  # with more, the loss comes from a few columns, and the score is too noisy
        expected = float(str(caught[0].message).split("can expect ")[1].split()[0])
        assert score == pytest.approx(expected, abs=1.5)


@pytest.mark.parametrize(
    ("n_rows", "options"),
    [(20, {}), (5, {"n_levels": 4}), (5, {"per_feature": False}), (5, {"variance": 1})],
)
def test_enough_rows_are_quiet(rng, n_rows, options):
    quantizer = SplineCompandingQuantizer(**{"n_levels": 256} | options)
    quantizer.fit(rng.normal(size=(n_rows, 1000)))
    assert new_data_score(quantizer, rng) > quantizer.sqnr_ - 6


def test_holes_weights_and_dask_do_not_hide_few_rows(rng):
    X, is_kept = rng.normal(size=(500, 20)), np.arange(500) < 5
    for data, weights in [
        (np.where(is_kept[:, None], X, np.nan), None),
        (X, is_kept),
        (X, is_kept + 1e-9),
        (da.from_array(X[:5], 2), None),
        (X[:5], 1000),
    ]:
        with pytest.warns(ModelMismatchWarning, match="as few as 5 values"):
            SplineCompandingQuantizer(256, handle_missing="encode").fit(data, None, weights)


def test_a_stream_warns_only_if_used_too_early(rng):
    X = rng.normal(size=(100, 20))
    quantizer = SplineCompandingQuantizer(256).partial_fit(X[:2]).partial_fit(X[2:5])
    with pytest.warns(ModelMismatchWarning, match="as few as 5 values"):
        quantizer.transform(X)
    quantizer.partial_fit(X[5:]).transform(X)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n_levels", [16, 4096])
@pytest.mark.parametrize("step", [StandardScaler(), MinMaxScaler(), PCA(svd_solver="full")])
def test_codes_that_went_through_floats(Quantizer, X, step, n_levels, dtype):
    X, quantizer = X.to_numpy(dtype), Quantizer(n_levels)
    pipeline = make_pipeline(quantizer, FunctionTransformer(dtype), step)
    decoded = pipeline.inverse_transform(pipeline.fit_transform(X))
    assert_array_equal(decoded, quantizer.inverse_transform(quantizer.transform(X)))


def test_only_a_rounding_error_is_forgiven():
    codebook = design.uniform(16)
    assert_array_equal(codebook.decode([-1e-15, 2.9999999, 15.000001]), codebook.levels[[0, 3, 15]])
    for code in (2.5, 2.99, -0.9999999, 15.9999999, np.inf):
        with pytest.raises(ValueError, match="whole numbers from 0 to 15"):
            codebook.decode([code])
