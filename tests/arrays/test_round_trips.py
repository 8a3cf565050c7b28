import pickle
import tracemalloc

import ml_dtypes
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal
from scipy import sparse

from skquant import QuantizedArray, quantize, sqnr
from skquant._kernels.dispatch import AVAILABLE

pytestmark = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")

widths = st.integers(1, 8)
block_sizes = st.sampled_from([16, 32, 64, 128])
any_array = arrays(
    st.sampled_from(["f2", "f4", "f8", "c8", "c16"]),
    array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=9),
)


@given(any_array, widths, block_sizes)
def test_any_values_round_trip(backend, x, bits, block_size):
    q = quantize(x, bits, block_size=block_size)
    decoded = QuantizedArray.frombytes(q.tobytes()).dequantize()
    assert (q.shape, q.dtype, q.nbytes) == (x.shape, x.dtype, len(q.tobytes()))
    assert_array_equal(decoded, np.asarray(q), strict=True)
    for before, after in [(x.real, decoded.real), (x.imag, decoded.imag)]:
        special = ~np.isfinite(before)
        assert_array_equal(after[special], before[special])
        assert np.isfinite(after[~special]).all()


@given(any_array, st.integers(0, 3000), widths, block_sizes)
def test_back_ends_write_and_read_the_same(use_backend, odd_values, length, bits, block_size):
    x = np.append(odd_values, (2 + np.random.default_rng(length).laplace(size=length)).astype("f2"))
    results = set()
    for name in AVAILABLE:
        use_backend(name)
        q = quantize(x, bits, block_size=block_size)
        results.add((q.tobytes(), q.dequantize().tobytes()))
    assert len(results) == 1


@pytest.mark.parametrize(
    ("given_type", "returned"),
    [
        *((t, t) for t in ("f2", "f4", "f8", "c8", "c16")),
        (ml_dtypes.bfloat16, "f4"),
        (np.longdouble, "f8"),
        *((t, "f4") for t in (bool, "u1", "i2")),
        *((t, "f8") for t in ("i4", "u8", object)),
    ],
)
def test_dtypes(backend, rng, given_type, returned):
    x = rng.integers(0, 100, 5000).astype(given_type)
    decoded = quantize(x, 8).dequantize()
    assert decoded.dtype == returned
    assert sqnr(x, decoded) > 45


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_the_largest_floats_do_not_overflow(backend, rng, dtype):
    largest = np.finfo(dtype).max
    x = rng.choice([-largest, largest], 1000)
    decoded = quantize(x).dequantize()
    assert np.abs(decoded).max() == largest
    assert sqnr(x / largest, decoded / largest) > 21


@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.int64, np.uint64])
def test_integers_are_rounded_and_clipped(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    q = quantize(np.repeat([1e30, -1e30, 2.6, np.inf, -np.inf], 128), 8)
    decoded = q.dequantize(dtype)
    assert_array_equal(decoded[::128], np.array([high, low, 3, high, low], dtype), strict=True)


@pytest.mark.parametrize("dtype", [np.float16, np.float32, ml_dtypes.bfloat16])
def test_narrower_floats_are_clipped(dtype):
    decoded = quantize([1e300, -np.inf]).dequantize(dtype)
    assert_array_equal(decoded.astype(float), [float(ml_dtypes.finfo(dtype).max), -np.inf])


@pytest.mark.parametrize(
    ("x", "dtype", "cause"),
    [([np.nan], int, "NaN"), ([1j], float, "imaginary"), ([1], str, "dtype")],
)
def test_lossy_conversions_are_refused(x, dtype, cause):
    with pytest.raises(ValueError, match=cause):
        quantize(x).dequantize(dtype)


@pytest.mark.parametrize("size", [1, 63, 5000])
@pytest.mark.parametrize(
    "value", [7.25, 0.1, 0.0, -1.7e308, 5e-324, np.float16(0.1), 0.1 - 3j, 2**40 + 1]
)
def test_a_constant_comes_back_exactly(backend, value, size):
    assert_array_equal(quantize(np.full(size, value), 1).dequantize(), np.full(size, value))


def test_a_constant_among_nan_comes_back_exactly():
    x = np.full(300_000, np.nan)
    x[[7, 299_000]] = 0.1
    assert_array_equal(quantize(x).dequantize(), x)


@pytest.mark.parametrize(
    ("dtype", "fill_value"),
    [("f4", 1e20), ("f8", 0), ("f2", -999.9), ("i2", -32768), ("c8", 1 - 2j)],
)
def test_fill_value_comes_back_exactly(backend, rng, dtype, fill_value):
    x = rng.uniform(10, 99, 140_001).astype(dtype)
    assert (
        quantize(x, fill_value=fill_value).nbytes == quantize(x).nbytes + quantize(x).dtype.itemsize
    )
    filled = np.r_[3, 65_530:65_540, 140_000]
    x[filled] = fill_value
    q = pickle.loads(pickle.dumps(quantize(x, fill_value=fill_value)))
    assert_array_equal(np.flatnonzero(q.dequantize() == x[3]), filled)
    assert_array_equal(q[65_531:65_539], x[65_531:65_539])


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_masked_entries_come_back_as_nan(dtype):
    x = np.ma.array(np.arange(12).reshape(3, 4), dtype, mask=np.eye(3, 4)).T
    assert_array_equal(np.isnan(quantize(x, fill_value=5).dequantize()), x.mask)


@pytest.mark.parametrize("shape", [(7, 9, 11), (2, 3, 50_000)])
def test_layout_and_threads_do_not_change_the_bytes(rng, relayout, shape):
    x = rng.standard_normal(shape, np.float32)
    x.flat[::1000] = np.nan
    assert quantize(relayout(x), np.uint8(4), n_jobs=2).tobytes() == quantize(x).tobytes()


@pytest.mark.parametrize(
    "make", [np.asfortranarray, lambda x: x.astype(np.int16), np.ma.masked_invalid]
)
def test_large_input_is_read_in_pieces(rng, make):
    x = make(rng.standard_normal((8192, 1024), np.float32))
    tracemalloc.start()
    q = quantize(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < q.nbytes + 16e6


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        *(([1.0], {"bits": bits}, "bits") for bits in (0, 9, 4.0, True)),
        *(([1.0], {"block_size": size}, "block_size") for size in (8, 48, 32.0, "32")),
        *(([1.0], {"fill_value": value}, "fill_value") for value in ("0", [1, 2], 1j)),
        (np.uint8([1]), {"fill_value": -1}, "fill_value"),
        (np.float16([1]), {"fill_value": 1e20}, "fill_value"),
        ([1.0], {"n_jobs": 0}, "n_jobs"),
        (["1"], {}, "strings"),
        (sparse.eye(2), {}, "sparse"),
        (np.ones(2, "m8[s]"), {}, "numbers"),
    ],
)
def test_bad_arguments_are_refused(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        quantize(x, **options)


def test_numpy_stays_quiet(backend, g):
    signalling_nan = np.array([0x7F800001, 0, 1], np.uint32).view(np.float32)
    with np.errstate(all="raise"):
        assert np.isnan(quantize(signalling_nan).dequantize()[0])
    small = np.float16(g * 1e-3)
    with np.errstate(all="raise"):
        assert sqnr(small, quantize(small).dequantize()) > 21


def test_tensors(g):
    torch = pytest.importorskip("torch", reason="PyTorch comes with the benchmarks' peers")
    x = torch.tensor(g).bfloat16()
    x[::50] = -9999
    decoded = quantize(torch.nn.Parameter(x), fill_value=-9999).dequantize()
    assert_array_equal(decoded[::50], x[::50].float().numpy(), strict=True)
    assert sqnr(x[1::50], decoded[1::50]) > 18
    assert quantize(torch.tensor([1 + 2j]).conj()).dequantize() == 1 - 2j
