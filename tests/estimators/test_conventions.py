"""scikit-learn's checks, its composite estimators, and data frames."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.compose import ColumnTransformer
from sklearn.datasets import load_wine
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.utils import estimator_checks

from skquant import BudgetQuantizer, LloydMaxQuantizer, SplineCompandingQuantizer

ESTIMATORS = [
    SplineCompandingQuantizer(),
    SplineCompandingQuantizer(output="values", handle_missing="encode", per_feature=False),
    SplineCompandingQuantizer(method="paper", variance=2.0),
    SplineCompandingQuantizer(8, output="packed"),
    LloydMaxQuantizer(),
    LloydMaxQuantizer(output="packed", handle_missing="encode"),
    LloydMaxQuantizer(4, output="values", handle_missing="encode"),
    BudgetQuantizer(),
    BudgetQuantizer(11, feature_weights="inverse_variance", output="packed"),
    BudgetQuantizer(quantizer=LloydMaxQuantizer(handle_missing="encode"), output="values"),
]
# The checks' data is not Gaussian, and some of them mix frames and arrays on purpose.
pytestmark = pytest.mark.filterwarnings(
    "ignore::skquant.ModelMismatchWarning", "ignore:X (has|does not have valid) feature names"
)


@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
    ],
)
def test_name_and_output_checks(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, estimator)


def test_grid_search_in_a_pipeline(Quantizer):
    X, y = load_wine(return_X_y=True, as_frame=True)
    columns = ColumnTransformer(
        [("q", Quantizer(output="values"), ["alcohol", "flavanoids", "hue"])]
    )
    pipeline = Pipeline([("columns", columns), ("model", RidgeClassifier())])
    search = GridSearchCV(pipeline, {"columns__q__n_levels": [2, 32]}, error_score="raise").fit(
        X, y
    )
    assert search.best_score_ > 0.85
    assert list(search.best_estimator_[0].get_feature_names_out())[-1] == "q__hue"


def test_grid_search_on_the_score(Quantizer, g):
    assert GridSearchCV(Quantizer(), {"n_levels": [4, 32, 8]}).fit(g).best_params_ == {
        "n_levels": 32
    }


def test_pandas_keeps_index_names_and_dtype(Quantizer, rng):
    X = pd.DataFrame(rng.normal(size=(50, 2)), index=np.arange(50)[::-1] * 3, columns=["a", "b"])
    quantizer = Quantizer().set_output(transform="pandas")
    codes = quantizer.fit_transform(X)
    expected = pd.DataFrame(Quantizer().fit_transform(X.to_numpy()), X.index, X.columns)
    pd.testing.assert_frame_equal(codes, expected)
    assert set(codes.dtypes) == {np.dtype("uint8")}
    assert_array_equal(
        quantizer.inverse_transform(codes), quantizer.inverse_transform(codes.values)
    )


def test_polars_keeps_names_and_dtype(Quantizer, rng):
    X = pl.DataFrame({"a": rng.normal(size=50), "b": rng.integers(0, 99, 50)})
    codes = Quantizer().set_output(transform="polars").fit_transform(X)
    assert codes.schema == {"a": pl.UInt8, "b": pl.UInt8}
    assert_array_equal(codes.to_numpy(), Quantizer().fit_transform(X.to_numpy()))


@pytest.mark.parametrize("method", ["transform", "inverse_transform", "score"])
@pytest.mark.parametrize("names", [["b", "a"], ["a", "c"]])
@pytest.mark.parametrize("Frame", [pd.DataFrame, pl.DataFrame])
def test_other_columns_are_refused(Quantizer, Frame, names, method):
    quantizer = Quantizer().fit(Frame({"a": [0, 1], "b": [0, 1]}))
    with pytest.raises(ValueError, match="feature names"):
        getattr(quantizer, method)(Frame({name: [0, 1] for name in names}))


@pytest.mark.parametrize(("library", "Frame"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)])
def test_without_data_names_come_from_the_input(library, Frame):
    quantizer = SplineCompandingQuantizer(variance=1).fit()
    with config_context(transform_output=library):
        assert list(quantizer.transform(Frame({"p": [0.1], "q": [2.0]})).columns) == ["p", "q"]
        assert list(quantizer.transform([[1, 2, 3]]).columns) == ["x0", "x1", "x2"]
    assert not hasattr(quantizer, "n_features_in_")
    assert list(quantizer.get_feature_names_out(["z"])) == ["z"]
    with pytest.raises(ValueError, match="input_features"):
        quantizer.get_feature_names_out()


def test_a_failed_fit_changes_nothing(Quantizer, g):
    quantizer, bad = Quantizer(), np.full((5, 3), np.inf)
    with pytest.raises(ValueError, match="infinity"):
        quantizer.fit(bad)
    with pytest.raises(NotFittedError):
        quantizer.transform(g)
    codes = quantizer.fit_transform(g)
    with pytest.raises(ValueError, match="infinity"):
        quantizer.fit(bad)
    assert_array_equal(quantizer.transform(g), codes)


def test_n_levels_takes_effect_at_the_next_fit(Quantizer, g):
    quantizer = Quantizer(8).fit(g)
    assert quantizer.set_params(n_levels=300).transform(g).max() == 7


@pytest.mark.parametrize(
    "options",
    [
        {"n_levels": 1},
        {"n_levels": 2.0},
        {"output": "bins"},
        {"handle_missing": None},
        {"n_jobs": 0},
    ],
    ids=str,
)
def test_bad_parameters_are_refused(Quantizer, g, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Quantizer(**options).fit(g)
