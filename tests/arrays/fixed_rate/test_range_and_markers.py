import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

from skquant import quantize, sqnr

both_floats = pytest.mark.parametrize("dtype", ["f4", "f8"])


@pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")
@given(
    arrays(st.sampled_from(["f2", "f4", "f8"]), array_shapes(max_dims=3, max_side=20)),
    st.integers(1, 8),
)
def test_no_value_leaves_the_range_or_becomes_the_fill_value(backend, x, bits):
    fill_value, finite = x.flat[-1], np.isfinite(x)
    with np.errstate(all="raise"):
        decoded = quantize(x, bits, fill_value=fill_value).dequantize()
    assert_array_equal(decoded == fill_value, x == fill_value)
    if finite.any():
        assert x[finite].min() <= decoded[finite].min() <= decoded[finite].max() <= x[finite].max()


@both_floats
def test_fractions_and_variances_keep_their_bounds(backend, rng, dtype):
    for x in (rng.random(10_000).astype(dtype), rng.lognormal(-3, 2, 512).astype(dtype)):
        decoded = quantize(x).dequantize()
        assert x.min() <= decoded.min() <= decoded.max() <= x.max()


@both_floats
@pytest.mark.parametrize("shape", [(100_000,), (300, 400)])
@pytest.mark.parametrize("missing", [0, 0.5])
@pytest.mark.parametrize("sign", [1, -1])
def test_rainfall_keeps_its_mean(rng, dtype, shape, missing, sign):
    rain = (rng.gamma(0.5, 4, shape) * (rng.random(shape) < 0.3)).astype(dtype)
    rain[rng.random(shape) < missing] = np.nan
    decoded = sign * quantize(sign * rain).dequantize()
    assert np.nanmin(decoded) >= 0
    assert np.nanmean(decoded) == pytest.approx(np.nanmean(rain), rel=0.01)


@pytest.mark.parametrize("wet", [0.1, 0.03, 0.01])
@pytest.mark.parametrize("size", [2000, 10_000, 200_000])
def test_sparse_rainfall_keeps_its_mean(rng, wet, size):
    for _ in range(40 if size < 1e5 else 5):
        rain = rng.gamma(0.5, 4, size) * (rng.random(size) < wet)
        assert quantize(rain).dequantize().mean() == pytest.approx(rain.mean(), rel=0.01)


@both_floats
@pytest.mark.parametrize("marker", [1e20, 9.97e36, -9999])
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_undeclared_markers(rng, dtype, marker, share):
    x, marked = (
        (280 + rng.standard_normal((200, 300))).astype(dtype),
        rng.random((200, 300)) < share,
    )
    marked[7, 7] = True
    x[marked] = marker
    decoded = quantize(x).dequantize()
    assert_array_equal(decoded == x[7, 7], marked)
    assert sqnr(x[~marked] - 280, decoded[~marked] - 280) > 21


def test_markers_in_one_part_of_a_complex_array(backend, rng):
    x = (5 + rng.standard_normal(4000)).view(complex)
    x[::9], x[1::9] = 1e20, complex(5, -9999)
    decoded = quantize(x).dequantize()
    assert_array_equal(decoded.real == 1e20, x.real == 1e20)
    assert_array_equal(decoded.imag == -9999, x.imag == -9999)


def test_what_is_constant_beside_its_markers_needs_no_codes():
    x = np.full(200_000, 0.1)
    x[:999], x[70_000], x[-1] = 1e20, np.nan, -3
    q = quantize(x)
    assert_array_equal(q.dequantize(), x)
    assert_array_equal(q[69_999:70_002], x[69_999:70_002])
    assert q.bits_per_value < 0.03
