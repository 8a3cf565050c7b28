"""``min_sqnr`` and ``max_bits``."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from run_length import rounds
from sklearn.datasets import load_breast_cancer, load_digits, load_sample_image

from skquant import ModelMismatchWarning, quantize, sqnr

ignoring_mismatch = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")
any_array = arrays(
    st.sampled_from(["f2", "f4", "f8", "c8", "?", "u1", "i2", "i8", "u8"]),
    array_shapes(min_dims=0, max_dims=3, max_side=7),
)


def about_mean(x, q):
    x, decoded = (a.astype(np.promote_types(a.dtype, float)) for a in (x, q.dequantize()))
    return sqnr(x - np.nanmean(x), decoded - np.nanmean(x))


def exact_energies(x, decoded):
    """Of the signal about its mean, and of the error."""
    signal = error = 0
    finite = np.isfinite(x)
    for part in (np.real, np.imag):
        original, back = (
            [*map(Fraction, part(values)[finite].tolist())] for values in (x, decoded)
        )
        signal += sum(value**2 for value in original) - sum(original, Fraction()) ** 2 / max(
            len(original), 1
        )
        error += sum((a - b) ** 2 for a, b in zip(original, back, strict=True))
    return signal, error


@ignoring_mismatch
@settings(max_examples=rounds(50, long=120))
@given(any_array, st.sampled_from([0, 1, 20, 60, 130, 250, 400]))
def test_min_sqnr_holds_on_anything(x, decibels):
    decoded = quantize(x, min_sqnr=decibels).dequantize()
    signal, error = exact_energies(x, decoded)
    assert decoded.dtype == x.dtype
    assert error * Fraction(10 ** (decibels / 10)) <= signal


@ignoring_mismatch
@given(any_array, st.floats(0, 80))
def test_max_bits_holds_or_names_what_does(x, bits):
    try:
        assert quantize(x, max_bits=bits).bits_per_value <= bits
    except ValueError as error:
        least = float(re.search(r"least that fits is max_bits=(.*)\.$", str(error))[1])
        assert bits < quantize(x, max_bits=least).bits_per_value <= least


@pytest.fixture(scope="module")
def gaussian():
    return np.random.default_rng(0).standard_normal(10**6).astype(np.float32)


@pytest.mark.parametrize(("bits", "decibels"), [(0.1, 0.3), (2, 11.2), (4, 23.4)])
def test_noise_is_near_shannons_bound(gaussian, bits, decibels):
    q = quantize(gaussian, max_bits=bits)
    assert 0.98 * bits < q.bits_per_value <= bits
    assert decibels < about_mean(gaussian, q) < 6.03 * bits


@pytest.mark.parametrize("decibels", [1, 60, 120])
@pytest.mark.parametrize("kind", ["noise", "field", "bursts"])
def test_min_sqnr_is_barely_overshot(gaussian, smooth, kind, decibels):
    x = smooth((1000, 1000)).astype(np.float32) if kind == "field" else gaussian
    x = x * np.exp(4 * np.sin(np.arange(len(x)) / 7e4), dtype="f4") if kind == "bursts" else x
    assert decibels <= about_mean(x, quantize(x, min_sqnr=decibels)) < decibels + 0.3


@pytest.mark.parametrize(("dtype", "decibels"), [("f8", 200), ("f2", 66), ("i2", 30), ("c8", 40)])
def test_other_types(gaussian, dtype, decibels):
    x = (1000 * gaussian[:200_000].astype(float).view("c16" if dtype == "c8" else "f8")).astype(
        dtype
    )
    q = quantize(x, min_sqnr=decibels)
    assert q.dtype == dtype
    assert decibels <= about_mean(x, q) < decibels + 0.3


@pytest.mark.parametrize("decibels", [3, 10, 20, 30])
@pytest.mark.parametrize("kind", ["walk", "sine", "ramp"])
def test_a_slow_signal_at_a_low_sqnr_is_tiny(gaussian, kind, decibels):
    ramp = np.linspace(0, 20, 10**6)
    x = {"walk": gaussian.cumsum(dtype=float), "sine": np.sin(ramp), "ramp": ramp}[kind]
    q = quantize(x, min_sqnr=decibels)
    assert q.nbytes < 3000
    assert about_mean(x, q) >= decibels


def test_a_few_spikes(rng):
    x = 1e-4 * rng.standard_normal(10**6).astype(np.float32)
    x[rng.integers(0, len(x), 60)] = rng.normal(0, 9, 60)
    for decibels in 4, 25:
        assert decibels <= about_mean(x, quantize(x, min_sqnr=decibels)) < decibels + 0.3


def test_a_complex_element_is_missing_as_a_whole(g):
    x = g.ravel().view(complex) + 9 + 9j
    x[::3], x[1] = np.nan, complex(np.inf, 9.25)
    decoded, finite = quantize(x, min_sqnr=20).dequantize(), np.isfinite(x)
    assert decoded[~finite].tobytes() == x[~finite].tobytes()
    assert sqnr(x[finite] - x[finite].mean(), decoded[finite] - x[finite].mean()) >= 20


def test_what_only_the_values_themselves_can_meet(g):
    x = g.astype(np.float32)
    assert quantize(x, min_sqnr=250).dequantize().tobytes() == x.tobytes()
    assert quantize(x, max_bits=40).dequantize().tobytes() == x.tobytes()


def test_lossless_is_chosen_where_it_is_smaller(rng):
    x = rng.choice(np.float32([0.1, 0.5, 1.7, 2.2, 2.3, 3.9, 4.4, 5]), 50_000)
    for q in quantize(x, max_bits=3.2), quantize(x, min_sqnr=40):
        assert (q.bits_per_value < 3.2, about_mean(x, q)) == (True, np.inf)


def test_more_bits_buy_more_on_a_very_smooth_field(smooth):
    x = smooth((70, 70, 70), 6)
    decibels = [about_mean(x, quantize(x, max_bits=bits)) for bits in (0.25, 1, 4, 8)]
    assert np.diff(decibels).min() > 10


@pytest.mark.parametrize("unit", [1e-312, 1e-150, 1e150, 3e307])
def test_the_whole_float_range(g, unit):
    decoded = quantize(g * unit, min_sqnr=30).dequantize() / unit
    assert 30 <= sqnr(g - g.mean(), decoded - g.mean()) < 30.5


def test_a_budget_that_nothing_fits():
    with pytest.raises(ValueError, match="least that fits"):
        quantize(np.linspace(0, 1, 10), max_bits=2)
    with pytest.raises(ValueError, match="empty"):
        quantize([], max_bits=2)


@pytest.mark.parametrize("target", [{"min_sqnr": 30}, {"max_bits": 4}])
def test_mixed_units_are_reported(target):
    with pytest.warns(ModelMismatchWarning, match="use bits") as caught:
        quantize(load_breast_cancer().data, **target)
    assert [warning.filename for warning in caught] == [__file__]


def test_one_unit_is_not_reported(rng, smooth, recwarn):
    image = load_sample_image("flower.jpg")[::2, ::2]
    for x in (
        load_digits().data,
        rng.standard_t(3, (900, 99)),
        smooth((99, 300)),
        image,
        image[..., 0],
    ):
        quantize(x, max_bits=1)
    quantize(load_breast_cancer().data, min_sqnr=140)
    assert not recwarn.list


@pytest.mark.parametrize("first_rows", [1, 60])
def test_a_mostly_missing_array_is_lossless_if_that_fits(first_rows):
    x = np.full((500, 400), np.nan, np.float32)
    x[:first_rows] = np.random.default_rng(0).normal(size=(first_rows, 400))
    lossless = quantize(x, max_error=0)
    q = quantize(x, max_bits=1.05 * lossless.bits_per_value)
    assert q.nbytes <= lossless.nbytes
    np.testing.assert_array_equal(q.dequantize(), x)
