"""`compare`, against plain NumPy."""

import dataclasses
import decimal
import math
import tracemalloc

import dask.array as da
import ml_dtypes
import numpy as np
import pytest
import zarr

from skquant import compare, quantize, sqnr
from skquant._arrays.variable_rate.decoder import VariableRateDecoder

X = 5 + np.random.default_rng(0).standard_normal((700, 600), np.float32)
NAN, INF = math.nan, math.inf


def by_numpy(x, x_hat):
    x, x_hat = (np.asarray(a).astype(np.result_type(a, float)) for a in (x, x_hat))
    error = x_hat - x
    noise = np.mean(np.abs(error) ** 2)
    figures = [
        10 * np.log10(np.mean(np.abs(x) ** 2) / noise),
        10 * np.log10(x.var() / noise),
        np.abs(error).max(),
        np.abs(error / x).max(),
        np.sqrt(noise),
        error.mean(),
    ]
    return pytest.approx((*figures, x.size, 0), rel=1e-9)


def figures(*arrays, **options):
    return dataclasses.astuple(compare(*arrays, **options))


@pytest.mark.parametrize(
    "x", [X, X.T, X[:9] + 1j * X[9:18], 1e9 + X.astype(float), X.reshape(2, 1, -1)]
)
def test_the_figures(x):
    x_hat = np.round(x, 1)
    assert figures(x, x_hat) == by_numpy(x, x_hat)
    assert compare(x, x_hat).sqnr == pytest.approx(sqnr(x, x_hat))


@pytest.mark.parametrize("mode", [{"bits": 4}, {"max_error": 0.1}])
def test_every_kind_of_array_beside_every_other(mode):
    q = quantize(X, **mode)
    expected = by_numpy(X, q.dequantize())
    originals = [quantize(X, max_error=0), da.from_array(X, (300, 500))]
    for x in [X, *originals, zarr.create_array({}, data=X, chunks=(300, 250), compressors=None)]:
        for x_hat in (q, q.to_dask(400)):
            assert figures(x, x_hat) == expected


def test_a_stored_array_is_read_in_pieces_and_each_tile_once(monkeypatch):
    x = np.broadcast_to(np.arange(8192, dtype=np.float32), (1024, 8192))
    q, numbers, decode_tile = quantize(x, max_error=0), [], VariableRateDecoder.decode_tile

    def recording(self, number, out):
        numbers.append(number)
        decode_tile(self, number, out)

    monkeypatch.setattr(VariableRateDecoder, "decode_tile", recording)
    tracemalloc.start()
    assert compare(q, x).n_compared == x.size
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.7 * x.nbytes
    assert numbers == list(range(len(numbers)))


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_no_unit_overflows(unit):
    x = X[:9].astype(float)
    plain, scaled = compare(x, x.round(1)), compare(unit * x, unit * x.round(1))
    assert scaled.sqnr_about_mean == pytest.approx(plain.sqnr_about_mean)
    assert scaled.rms_error / unit == pytest.approx(plain.rms_error)
    assert scaled.mean_error / unit == pytest.approx(plain.mean_error)


@pytest.mark.parametrize("largest", [1.7e308, 1.7e308 + 1.7e308j])
def test_an_error_beyond_the_largest_float(largest):
    x, x_hat = np.array([largest] * 16), np.array([-largest] + [largest] * 15)
    found = compare(x, x_hat)
    assert (found.max_error, found.max_relative_error) == (INF, 2)
    assert (found.sqnr, found.mean_error) == pytest.approx((sqnr(x, x_hat), -largest / 8))


def test_large_integers_are_subtracted_exactly():
    assert compare([2**62 + 1], [2**62]).mean_error == -1
    assert compare(np.array([2**63 - 1]), np.array([2**63 + 2], "u8")).max_error == 3
    assert compare(np.uint8([0]), np.uint8([255])).mean_error == 255


def test_special_values_are_left_out_or_counted():
    same = [NAN, INF, -INF, -9999]
    x = [1, 2, *same, NAN, 1, INF, -9999, 1, -9999]
    x_hat = [1, 3, *same, 1, INF, -INF, 1, -9999, NAN]
    found = compare(x, x_hat, fill_value=-9999)
    assert (found.n_compared, found.n_mismatched, found.mean_error) == (2, 6, 0.5)
    masked = np.ma.array([1, 2, 3], mask=[0, 1, 1])
    for x_hat in ([1, NAN, 3], da.from_array(np.array([1, NAN, 3]))):
        assert figures(masked, x_hat)[-2:] == (1, 1)


@pytest.mark.parametrize("dtype", [np.float32, ml_dtypes.bfloat16, np.complex64])
def test_the_fill_value_is_rounded_as_the_array_rounded_it(dtype):
    x = np.array([1, 1e20]).astype(dtype)
    for x_hat in (x, x.astype(complex), [1, 1e20]):
        assert figures(x, x_hat, fill_value=1e20)[-2:] == (1, 0)
    assert compare(np.uint8([241]), np.uint8([241]), fill_value=-9999).n_compared == 1


def test_zeros_and_nothing():
    assert figures([0, 2], [0, 2]) == (INF, INF, 0, 0, 0, 0, 2, 0)
    assert figures(0.0, 1.0) == (-INF, -INF, 1, INF, 1, 1, 1, 0)
    assert compare([0.1] * 7, [0.2] * 7).sqnr_about_mean == -INF
    assert compare(2.0, quantize(2.0, max_error=0)).n_compared == 1
    for x in ([], [NAN], quantize(np.empty((2**50, 0)), max_error=1)):
        assert figures(x, x) == pytest.approx((*[NAN] * 6, 0, 0), nan_ok=True)


def test_the_record_is_frozen_and_ignores_the_callers_settings():
    with np.errstate(all="raise"), decimal.localcontext(prec=1):
        found = compare([1e-320, 3.0], [0.0, 4.0])
    assert found.rms_error == math.sqrt(0.5)
    with pytest.raises(AttributeError):
        found.sqnr = 0


@pytest.mark.parametrize(
    ("x_hat", "fill_value", "message"),
    [([1], None, "one shape"), (["a", "b"], None, "x_hat"), ([1, 2], [1, 2], "one number")],
)
def test_refusals(x_hat, fill_value, message):
    with pytest.raises(ValueError, match=message):
        compare([1, 2], x_hat, fill_value=fill_value)
