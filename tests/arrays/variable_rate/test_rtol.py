import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal
from run_length import rounds

from skquant import QuantizedArray, quantize

FLOATS = ["f2", "f4", "f8"]
INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
any_rtol = st.sampled_from([5e-324, 1e-14, 1e-12, 1e-7, 2**-14, 1e-3, 0.01, 0.5, 1 - 1e-16])
any_rtol |= st.floats(1e-6, 0.99)
any_atol = st.sampled_from([None, None, None, 5e-324, 1e-150, 1e-42, 1e-9, 0.3, 40, 1e30, 1.7e308])


def trip(x, rtol, atol=None, **options):
    q = quantize(x, rtol=rtol, atol=atol, **options)
    decoded, finite = QuantizedArray.frombytes(q.tobytes()).dequantize(), np.isfinite(x)
    if x.dtype.kind != "c" and finite.any():
        assert x[finite].min() <= decoded[finite].min() <= decoded[finite].max() <= x[finite].max()
    return decoded


def assert_within(decoded, x, rtol, atol=None):
    assert (decoded.shape, decoded.dtype) == (x.shape, x.dtype)
    for part in (np.real, np.imag):
        special = ~np.isfinite(part(x))
        assert_array_equal(part(decoded)[special], part(x)[special])
        if not atol:
            signed = ~special & np.isfinite(x)
            assert_array_equal(np.signbit(part(decoded))[signed], np.signbit(part(x))[signed])
    finite = np.isfinite(x)
    wanted, got = x[finite].astype(complex), decoded[finite].astype(complex)
    with np.errstate(all="ignore"):
        assert np.all(np.abs(got - wanted) <= (atol or 0) + rtol * np.abs(wanted))
    assert not got[wanted == 0].any()


@settings(max_examples=rounds(100, long=300))
@given(
    arrays(
        st.sampled_from([*FLOATS, *FLOATS, *INTEGERS, "?", "c8", "c16"]),
        array_shapes(min_dims=0, max_dims=2, min_side=0, max_side=30),
    ),
    any_rtol,
    any_atol,
)
def test_the_tolerance_holds_on_anything(x, rtol, atol):
    decoded = trip(x, rtol, atol)
    assert_within(decoded, x, rtol, atol)
    assert_within(trip(decoded, rtol, atol), x, rtol, atol)


@settings(max_examples=rounds(50, long=120))
@given(st.sampled_from(FLOATS + INTEGERS), any_rtol, any_atol, st.integers(0, 2**32 - 1))
def test_the_tolerance_holds_over_a_types_whole_range(dtype, rtol, atol, seed):
    rng = np.random.default_rng(seed)
    x = np.frombuffer(rng.bytes(2000 * np.dtype(dtype).itemsize), dtype)
    if x.dtype.kind == "f":
        info, x = np.finfo(dtype), x[np.isfinite(x)]
        small = info.smallest_subnormal * np.arange(200, dtype=dtype) ** 2
        x = np.concatenate([x, small, info.max * np.linspace(-1, 1, 99, dtype=dtype)])
    else:
        x = x >> rng.integers(8 * x.itemsize, size=len(x)).astype(dtype)
    decoded = trip(x, rtol, atol)
    assert_within(decoded, x, rtol, atol)
    assert_within(trip(decoded[::2], rtol, atol), x[::2], rtol, atol)


@settings(max_examples=rounds(50, long=200))
@given(
    st.sampled_from([*FLOATS, "f4", "i2", "i4"]),
    st.sampled_from([3e-7, 1e-5, 2**-14, 1e-3, 0.01, 0.2, 0.9]),
    st.sampled_from([0, 0, 1e-3, 1, 300]),
    st.sampled_from([0.3, 3, 30, 3000]),
    st.sampled_from([None, 0, "near"]),
    st.integers(0, 2**32 - 1),
)
def test_the_tolerance_holds_through_edits(smooth, dtype, rtol, knee, spread, fill, seed):
    """As the range, the signs, the backgrounds and the method change from one trip to the next."""
    rng, atol = np.random.default_rng(seed), rtol * knee

    def new_data():
        field = smooth((24, 50), rng.choice([0, 5]), rng.integers(9)) + rng.normal(0, 2)
        field = np.maximum(field, np.quantile(field, rng.choice([0, 0, 0.6])))
        values = 100 * (np.exp((spread * rtol * field).clip(-9, 5)) - rng.choice([0, 0, 1]))
        return (values * rng.choice([1, -1])).astype(dtype)

    fill = trip(new_data(), rtol, atol)[0, 0].item() if fill == "near" else fill
    original = new_data()
    stored = original.copy()
    for _ in range(5):
        was_fill, stored = stored == fill, trip(stored, rtol, atol, fill_value=fill)
        assert_within(stored, original, rtol, atol)
        assert_array_equal(stored == fill, was_fill)
        replaced = rng.random(24) < rng.choice([0, 0.3, 0.95])
        stored[replaced] = original[replaced] = new_data()[replaced]


@pytest.mark.parametrize("rtol", [1e-6, 1e-3, 0.05])
def test_a_result_may_be_widened_and_put_beside_new_data(smooth, rtol):
    x = np.exp(smooth((8, 300), 9) * 100 * rtol).astype(np.float32)
    beside = np.vstack([trip(x, rtol), np.exp(smooth((300, 300), 9) * 200 * rtol)])
    assert_within(trip(beside, rtol)[:8], x.astype(float), rtol)


@pytest.mark.parametrize("atol", [None, 1e-3])
def test_every_back_end_gives_the_same_bytes(use_backend, backend, smooth, atol):
    x = np.sinh(4 * smooth((60, 70), 6)).astype(np.float32)
    q = quantize(x, rtol=0.01, atol=atol)
    decoded = q.dequantize()
    use_backend("numpy")
    assert quantize(x, rtol=0.01, atol=atol).tobytes() == q.tobytes()
    assert q.dequantize().tobytes() == decoded.tobytes()


@pytest.mark.parametrize(("dtype", "excess"), [("f2", 0.5), ("f4", 0.06), ("i4", 0.15)])
def test_noise_costs_the_entropy_of_its_logarithm(rng, dtype, excess):
    x = (1e3 * np.exp(rng.standard_normal(100_000).clip(-4, 4))).astype(dtype)
    entropy = np.log2(np.sqrt(2 * np.pi * np.e) / (2 * np.log(1.02)))
    assert quantize(x, rtol=0.02).bits_per_value < entropy + excess


def test_signs_cost_a_bit_at_most_and_atol_saves_bytes(rng):
    x = rng.standard_normal(100_000).astype(np.float32)
    signed, unsigned = (quantize(values, rtol=0.01).bits_per_value for values in (x, np.abs(x)))
    assert signed < unsigned + 1.01
    assert quantize(x, rtol=0.01, atol=0.01).bits_per_value < signed - 1


def test_params():
    assert quantize([1.0], rtol=0.01).params == {"rtol": 0.01}
    assert quantize([1.0], rtol=np.float32(0.5), atol=2).params == {"rtol": 0.5, "atol": 2.0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"rtol": rtol}, "rtol must be") for rtol in (0, 1, 5, -0.1, np.nan, "1%", True)),
        *(({"rtol": 0.1, "atol": atol}, "atol must be") for atol in (-1, np.inf, [1, 2])),
        ({"atol": 0.1}, "only with rtol"),
        ({"atol": 0.1, "max_error": 1}, "only with rtol"),
        ({"rtol": 0.1, "max_error": 1}, "cannot be given together"),
    ],
)
def test_bad_tolerances(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        quantize([1.0, 2.0], **options)
