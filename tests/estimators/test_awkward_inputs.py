"""Inputs that break quantizers, for both estimators on every back end."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import UndefinedMetricWarning

from skquant._estimators import measure
from skquant._kernels.dispatch import kernels

pytestmark = pytest.mark.usefixtures("backend")
any_model = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")


def round_trip(quantizer, X):
    return quantizer.inverse_transform(quantizer.transform(X))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("value", [7.25, 0.1, 0.0, np.float32(0.1), 1.7e308, 5e-324])
def test_no_spread(Quantizer, rng, value, weighted):
    X = np.full((1000, 1), value)
    quantizer = Quantizer().fit(X, sample_weight=rng.random(1000) if weighted else None)
    assert_array_equal(round_trip(quantizer, X), X)
    assert_array_equal(round_trip(quantizer, X / 2 - 1), X)
    with pytest.warns(UndefinedMetricWarning, match="spread"):
        assert np.isnan(quantizer.score(X))


@pytest.mark.parametrize("unit", [2.0**-50, 2.0**50, 1e200, 1e-200, 4e307])
def test_tiny_or_huge_units(Quantizer, g, unit):
    plain, scaled = Quantizer().fit(g), Quantizer().fit(g * unit)
    assert_array_equal(scaled.transform(g * unit), plain.transform(g))
    assert scaled.score(g * unit) == pytest.approx(plain.score(g), abs=1e-9)


def test_large_offset(Quantizer, g):
    X = 1.7e9 + g
    assert Quantizer().fit(X).score(X) == pytest.approx(Quantizer().fit(g).score(g), abs=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_far_out_of_range(Quantizer, g, dtype):
    X = np.array([[-1e30], [1e30], [np.finfo(dtype).max]], dtype)
    assert_array_equal(Quantizer().fit(g * 1e-3).transform(X).ravel(), [0, 15, 15])


@any_model
def test_decoding_never_overflows(Quantizer):
    X = np.float32([[-3.4e38], [3.4e38], [3.4e38]])
    assert np.isfinite(Quantizer(2).fit(X).inverse_transform([[0], [1]])).all()


@any_model
@pytest.mark.parametrize(
    ("n_levels", "missing", "dtype"),
    [
        (255, "encode", np.uint8),
        (256, "error", np.uint8),
        (256, "encode", np.uint16),
        (257, "error", np.uint16),
        (65_536, "error", np.uint16),
        (65_536, "encode", np.uint32),
    ],
)
def test_code_width(Quantizer, n_levels, missing, dtype):
    quantizer = Quantizer(n_levels, handle_missing=missing).fit(
        np.linspace(-1, 1, n_levels)[:, None]
    )
    codes = quantizer.transform(np.linspace(-9, 9, 100_000)[:, None])
    assert (codes.dtype, codes[0], codes[-1]) == (dtype, 0, n_levels - 1)
    assert np.all(codes[1:] >= codes[:-1])
    if missing == "encode":
        assert quantizer.transform([[np.nan]]) == n_levels
        assert np.isnan(round_trip(quantizer, [[np.nan]]))


@any_model
@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.int64, bool, np.float16, np.float32])
def test_codes_of_the_float64_copy(Quantizer, rng, dtype):
    X = np.append(-32768, rng.integers(-9999, 9999, 999) * rng.integers(0, 2, 999)).astype(dtype)[
        :, None
    ]
    quantizer = Quantizer().fit(X)
    assert_array_equal(quantizer.transform(X), Quantizer().fit_transform(X.astype(np.float64)))
    assert round_trip(quantizer, X).dtype == (np.float32 if X.dtype.kind == "f" else np.float64)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_layout(Quantizer, rng, relayout, dtype):
    X = rng.normal(size=(300, 5)).astype(dtype)
    plain, moved = Quantizer().fit(X), Quantizer().fit(relayout(X))
    codes = plain.transform(X)
    assert_array_equal(moved.transform(relayout(X)), codes)
    assert_array_equal(moved.inverse_transform(relayout(codes)), round_trip(plain, X), strict=True)
    assert moved.score(relayout(X)) == plain.score(X)


@pytest.mark.parametrize("codes", [[[-1]], [[16]], [[2.5]], [[np.nan]], np.uint8([[16]]), [[1, 1]]])
def test_bad_codes(Quantizer, g, codes):
    quantizer = Quantizer().fit(g)
    with pytest.raises(ValueError, match=r"from 0 to 15|2 features"):
        quantizer.inverse_transform(codes)
    assert quantizer.inverse_transform([[3.0]]) == quantizer.inverse_transform([[3]])


@any_model
@pytest.mark.parametrize(
    "X",
    [
        np.array([[1], [np.nan], [0], [1]]),
        np.ma.array([[1], [99], [0], [1]], mask=[0, 1, 0, 0]),
        np.ma.array([[1], [99], [0], [1]], np.int16, mask=[0, 1, 0, 0]),
        list(np.ma.array([[1], [99], [0], [1]], mask=[0, 1, 0, 0])),
        pl.DataFrame({"a": [1, None, 0, 1]}, {"a": pl.Int16}),
        np.array([[1], [pd.NA], [0], [1]]),
        *(
            pd.DataFrame({"a": pd.array([1, None, 0, 1], dtype)})
            for dtype in ("Int64", "Float64", "boolean")
        ),
        pl.DataFrame({"a": [1, None, 0, 1]}),
        pl.DataFrame({"a": [True, None, False, True]}),
    ],
)
def test_missing_values(Quantizer, X):
    with pytest.raises(ValueError, match=r"NaN.*handle_missing"):
        Quantizer().fit(X)
    quantizer, clean = Quantizer(handle_missing="encode").fit(X), [[1], [0], [1]]
    reference = Quantizer().fit(clean)
    assert_array_equal(quantizer.transform(X), np.insert(reference.transform(clean), 1, 16, axis=0))
    assert_allclose(
        round_trip(quantizer, X), np.insert(round_trip(reference, clean), 1, np.nan, axis=0)
    )
    assert round_trip(quantizer, X).dtype == np.float64
    assert quantizer.score(X) == pytest.approx(reference.score(clean))


@pytest.mark.parametrize("method", ["fit", "transform", "score"])
@pytest.mark.parametrize(
    ("value", "missing", "cause"),
    [(np.nan, "error", "NaN"), (np.inf, "error", "infinity"), (-np.inf, "encode", "infinity")],
)
def test_non_finite_values_are_refused(Quantizer, g, method, value, missing, cause):
    quantizer = Quantizer(256, handle_missing=missing).fit(g)
    g[777] = value
    with pytest.raises(ValueError, match=cause):
        getattr(quantizer, method)(g)


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_weights_drop_and_repeat_rows(Quantizer, g, rng, unit):
    counts = rng.integers(0, 4, len(g))
    g[counts == 0] = 1e30
    repeated = g.repeat(counts, axis=0)
    weighted, plain = Quantizer().fit(g, sample_weight=counts * unit), Quantizer().fit(repeated)
    assert_allclose(round_trip(weighted, repeated), round_trip(plain, repeated), rtol=1e-10)
    assert weighted.score(g, sample_weight=counts * unit) == pytest.approx(plain.score(repeated))


@pytest.mark.parametrize("weights", [[1, -1], [1, np.nan], [1e308, 1e308], [1], [[1], [1]], [0, 0]])
def test_bad_weights(Quantizer, weights):
    with pytest.raises(ValueError, match="weight"):
        Quantizer().fit([[1], [2]], sample_weight=weights)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.arange(3.0), r"1-D.*reshape"),
        (np.ones((2, 2, 2)), r"3-D.*quantize"),
        (pl.LazyFrame({"a": [1, 2]}), r"collect"),
        (sparse.eye(3), r"sparse.*toarray"),
        (np.eye(2) * 1j, r"Complex.*real and imaginary"),
        ([["1", "2"], ["3", "4"]], r"strings.*Convert"),
        (pd.DataFrame({"a": [1, 2], "town": ["1", "2"]}), r"'town' holds strings"),
        (pl.DataFrame({"a": [1, 2], "town": ["x", "y"]}), r"'town' holds strings"),
        (pd.DataFrame({"day": pd.to_datetime([1, 2])}), r"'day'.*datetime"),
    ],
)
def test_not_for_an_estimator(Quantizer, X, message):
    with pytest.raises(ValueError, match=message):
        Quantizer().fit(X)


def test_numpy_scalars(Quantizer, g):
    quantizer = Quantizer(np.uint8(255), handle_missing="encode", n_jobs=np.int64(-1))
    assert_array_equal(quantizer.fit_transform(g), Quantizer(255).fit_transform(g), strict=True)


def test_values_output(Quantizer, g):
    quantizer = Quantizer(output="values").fit(g)
    values = quantizer.transform(g)
    assert_array_equal(values, round_trip(Quantizer().fit(g), g))
    assert quantizer.inverse_transform(values) is values


@any_model
def test_score_is_the_mean_noise_ratio(Quantizer, rng):
    X = rng.normal(size=(500, 3)) * [1, 1e6, 0]
    quantizer, shifted = Quantizer().fit(X), X + np.array([3, 0, 5])
    ratios = ((shifted - round_trip(quantizer, shifted)) ** 2).mean(0)[:2] / shifted.var(0)[:2]
    assert quantizer.score(shifted) == pytest.approx(-10 * np.log10(ratios.mean()))


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_threads_and_fork(Quantizer, monkeypatch, rng):
    monkeypatch.setattr(kernels, "values_per_call", 50_000)
    monkeypatch.setattr(measure, "_SCORE_PIECE_BYTES", 400_000)
    X = rng.normal(size=(30_000, 4)).round(1)
    serial = Quantizer().fit(X)
    expected = round_trip(serial, X)
    threaded = Quantizer(n_jobs=2).fit(X)
    assert threaded.score(X) == serial.score(X)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(round_trip, [threaded] * 4, [X] * 4):
            assert_array_equal(result, expected)

    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_array_equal(round_trip(threaded, X), expected), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0
