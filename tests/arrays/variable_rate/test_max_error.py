import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal
from run_length import rounds

from skquant import QuantizedArray, quantize

FLOATS = ["f2", "f4", "f8"]
INTEGERS = ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
any_shape = array_shapes(min_dims=0, max_dims=6, min_side=0, max_side=4) | array_shapes(
    max_dims=2, max_side=40
)
any_bound = st.sampled_from([0, 5e-324, 1e-30, 1e-5, 0.4, 1, 300, 1e30, 1.7e308]) | st.floats(
    1e-9, 1e9
)


def trip(x, bound, **options):
    q = quantize(x, max_error=bound, **options)
    return QuantizedArray.frombytes(q.tobytes()).dequantize()


def assert_within(decoded, x, bound):
    assert (decoded.shape, decoded.dtype) == (x.shape, x.dtype)
    if x.dtype.kind in "biu":
        assert all(
            abs(a - b) <= bound
            for a, b in zip(x.ravel().tolist(), decoded.ravel().tolist(), strict=True)
        )
        return
    finite = np.isfinite(x)
    for part in (np.real, np.imag):
        special = ~np.isfinite(part(x))
        assert_array_equal(part(decoded)[special], part(x)[special])
    assert np.all(np.abs(x[finite].astype(complex) - decoded[finite].astype(complex)) <= bound)


@settings(max_examples=rounds(100, long=300))
@given(arrays(st.sampled_from([*FLOATS, *INTEGERS, "c8", "c16"]), any_shape), any_bound)
def test_the_bound_holds_on_anything(x, bound):
    decoded = trip(x, bound)
    assert_within(decoded, x, bound)
    assert_within(trip(decoded, bound), x, bound)
    assert bound or decoded.tobytes() == x.tobytes()


@settings(max_examples=rounds(50, long=250))
@given(
    st.sampled_from(FLOATS),
    st.sampled_from([0, 0, 1, -116.3, 1024, 3e4]),
    st.floats(-2, 30),
    st.sampled_from([0.3, 3, 30, 3000]),
    st.sampled_from([None, 0, "near"]),
    st.integers(0, 2**32 - 1),
)
def test_the_bound_holds_through_edits(smooth, dtype, offset, octaves, spread, fill, seed):
    """From a bound below the spacing of the floats to one far above, as range and method change."""
    rng = np.random.default_rng(seed)
    bound = float(np.spacing(np.array(abs(offset) or 1, dtype))) * 2.0 ** min(
        octaves, 8 if dtype == "f2" else 99
    )

    def new_data():
        field = smooth((24, 50), rng.choice([0, 5]), rng.integers(9)) + rng.normal(0, 2)
        return (offset + spread * bound * field).clip(-6e4, 6e4).astype(dtype)

    fill = float(trip(new_data(), bound)[0, 0]) if fill == "near" else fill
    original = new_data()
    stored = original.copy()
    for _ in range(5):
        was_fill, stored = stored == fill, trip(stored, bound, fill_value=fill)
        assert_within(stored, original, bound)
        assert_array_equal(stored == fill, was_fill)
        replaced = rng.random(24) < rng.choice([0, 0.3, 0.95])
        stored[replaced] = original[replaced] = new_data()[replaced]


@pytest.mark.parametrize("offset", [0, 100, 5000])
def test_a_result_may_be_widened_and_put_beside_new_data(smooth, offset):
    x = (offset + smooth((8, 300), 9)).astype(np.float32)
    beside = np.vstack([trip(x, 0.02), offset + 2 * smooth((600, 300), 9)])
    assert_within(trip(beside, 0.02)[:8], x.astype(float), 0.02)


@pytest.mark.parametrize("seed", range(8))
def test_a_widened_result_at_the_end_of_the_range(seed):
    x = np.random.default_rng(seed).uniform(0, 1, 9999).clip(0.2, 0.8).astype(np.float32)
    x = 340 + x + np.random.default_rng(seed).uniform(-0.002, 0.002, 9999).astype(np.float32)
    wider = trip(np.append(x, np.float32([339.5, 341.5])), 0.00188)[:-2].astype(float)
    assert_within(trip(wider, 0.00188), x.astype(float), 0.00188)


@pytest.mark.parametrize("width", [0, 6])
def test_a_hundred_trips_change_nothing(smooth, width):
    x = 280 + smooth((60, 70), width).astype(np.float32)
    first = stored = trip(x, 0.05)
    for _ in range(100):
        stored = trip(stored, 0.05)
    assert_array_equal(stored, first)


@pytest.mark.parametrize(
    ("x", "bound"),
    [
        *(((116.3 + 1e-5 * np.arange(999)).astype(dtype), 1e-5) for dtype in FLOATS),
        *((np.arange(-999, 999, dtype=dtype) / 4, 0.25) for dtype in FLOATS),
        (np.tile(np.float32([1e9, 1e-3, 1, 2, 3, 9e8, 8e8, 7e8, 6e8]), 50), 1e-4),
        (np.append(np.linspace(0, 1, 999), np.linspace(1e299, 1e300, 9)), 1e-6),
        *((np.linspace(-1, 1, 999) * 1.7e308, bound) for bound in (5e-324, 1e30, 1.7e308)),
        *((np.linspace(-65504, 65504, 999).astype("f2"), bound) for bound in (3, 9e3, 1e30)),
        (np.linspace(0, 1, 9999) ** 2, 1e-13),
    ],
)
def test_no_slack_and_extremes(backend, x, bound):
    with np.errstate(all="raise"):
        decoded = trip(x, bound)
    assert_within(decoded, x, bound)


@pytest.mark.parametrize("bound", [0, 0.4, 1, 300, 1e19])
@pytest.mark.parametrize("dtype", INTEGERS[1:])
def test_integers_near_both_ends(rng, dtype, bound):
    limits, near = np.iinfo(dtype), rng.integers(0, 100, 500).astype(dtype)
    low, high = np.array([limits.min, limits.max], dtype)
    x = np.concatenate([low + near, high - near, [low, high]])
    assert_within(trip(x, bound), x, bound)


@pytest.mark.parametrize(
    "mixed",
    [
        lambda x: np.ma.masked_equal(x, x[0]),
        lambda x: x.astype(object),
        lambda x: [*x.tolist(), 0.5],
        lambda x: pd.DataFrame({"a": x, "b": 0.5}),
        lambda x: pd.Series([*x.tolist(), None], dtype="Int64"),
        lambda x: pl.Series([*x.tolist(), None]),
    ],
)
def test_integers_that_float64_would_round_are_refused(mixed):
    with pytest.raises(ValueError, match=r"beyond 2\*\*53"):
        quantize(mixed(2**60 + np.arange(99)), max_error=0)
    assert quantize(mixed(2**60 + 256 * np.arange(99)), max_error=0).dtype == np.float64


def test_a_bound_saves_bytes_on_integers(rng):
    x = (2**62 + rng.integers(0, 7000, 50_000)).astype(np.int64)
    assert quantize(x, max_error=3).bits_per_value < np.log2(1000) + 0.15


@pytest.mark.parametrize("dtype", FLOATS)
def test_random_bits_take_no_more_than_raw(rng, dtype):
    x = np.frombuffer(rng.bytes(80_000), dtype)
    q = quantize(x, max_error=0)
    assert q.nbytes < x.nbytes + 100
    assert q.dequantize().tobytes() == x.tobytes()


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (2.0**-15, 0), (0.01, 0), (0.0137, 3.3)])
@pytest.mark.parametrize("bound", [0, 1e-6])
def test_floats_that_were_once_integers_cost_what_integers_do(rng, unit, offset, bound):
    counts = rng.normal(0, 30, 100_000).round()
    x = (offset + unit * counts).astype(np.float32)
    assert (
        quantize(x, max_error=bound).bits_per_value < np.log2(30 * np.sqrt(2 * np.pi * np.e)) + 0.1
    )


def test_noise_costs_its_entropy(rng):
    x = rng.standard_normal(2**18).astype(np.float32)
    assert (
        quantize(x, max_error=0.01).bits_per_value
        < np.log2(np.sqrt(2 * np.pi * np.e) / 0.02) + 0.04
    )


def test_a_smooth_field_costs_less_than_its_rounding_noise(smooth):
    assert quantize(smooth((500, 500), 10).astype(np.float32), max_error=0.01).bits_per_value < 0.35


@pytest.mark.parametrize("bound", [0, 3e-6, 1e-7, 1e-12])
def test_a_smooth_field_at_the_limit_of_reversible_lifting(smooth, bound):
    x = smooth((60, 60, 60), 6)
    assert_within(trip(x, bound), x, bound)


def test_zeros_stay_zeros(smooth):
    x = np.maximum(smooth((200, 300)) + 1.5, 0)
    assert not trip(x, 0.05)[x == 0].any()
