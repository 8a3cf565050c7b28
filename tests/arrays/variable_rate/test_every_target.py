"""What holds whichever target is given."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import load, quantize
from skquant._kernels.dispatch import AVAILABLE


@pytest.mark.parametrize("marker", [np.nan, np.inf, -np.inf, 1e20, 9.97e36, -9999, -1])
@pytest.mark.parametrize("share", [1e-4, 0.5, 0.99])
def test_special_values_are_exact_and_harm_nothing(smooth, target, marker, share):
    field, holes = smooth((150, 200)), smooth((150, 200), 9, seed=1)
    holes = holes <= np.quantile(holes, share)
    x = np.where(holes, marker, 280 + field).astype(np.float32)
    decoded = quantize(x, **target).dequantize()
    assert_array_equal(decoded[holes], x[holes])
    assert np.std(decoded[~holes] - x[~holes]) < 0.06
    assert x[~holes].min() <= decoded[~holes].min() <= decoded[~holes].max() <= x[~holes].max()


@pytest.mark.parametrize("dtype", ["f2", "f4", "i2", "c8"])
def test_nothing_else_decodes_to_the_fill_value(smooth, target, dtype):
    x = (smooth((99, 99)) * (9 if dtype == "i2" else 1)).astype(dtype)
    x[::7, ::5] = 0
    q = quantize(x, fill_value=0, **target)
    assert_array_equal(q.dequantize() == 0, x == 0)
    assert_array_equal(q.dequantize("c16" if dtype == "c8" else np.int8) == 0, x == 0)


def test_masked_entries_come_back_as_nan(target, g):
    x = np.ma.masked_less((9 * g).astype(np.int16), -12)
    assert_array_equal(np.isnan(quantize(x, **target).dequantize()), x.mask)


@pytest.mark.parametrize("value", [0.1, np.nan, np.float16(7), 0.1 - 3j, np.int64(2**62 + 1), True])
@pytest.mark.parametrize("odd_one", [False, True])
def test_nothing_to_store(target, value, odd_one):
    x = np.full(10**6, value)
    x[123_456] = 0 if odd_one else value
    q = quantize(x, **target)
    assert q.nbytes < 300
    assert_array_equal(q.dequantize(), x, strict=True)


@pytest.mark.parametrize(
    "shape", [(), (0,), (3, 0), (3, 100_003), (100_003, 3), (2, 3, 4, 5, 6, 7)]
)
def test_odd_shapes(rng, shape):
    x = rng.standard_normal(shape)
    for target in {"max_error": 0.05}, {"min_sqnr": 40}:
        decoded = quantize(x, **target).dequantize()
        assert decoded.shape == shape
        assert np.all(np.abs(decoded - x) < 0.1)


@pytest.mark.parametrize("values", [[-1, 0, 1], [0.5, 2.5, np.nan], [0, 1, 2, 3, 4]])
def test_a_few_distinct_values_cost_their_entropy(rng, target, values):
    x = rng.choice(values, 50_000)
    q = quantize(x, **target)
    assert_array_equal(q.dequantize(), x, strict=True)
    assert q.bits_per_value < np.log2(len(values)) + 0.06


def test_axes_of_length_one_cost_nothing(smooth):
    x = smooth((20, 20))
    plain, padded = (
        quantize(x, max_error=0.01),
        quantize(x.reshape(1, 1, 20, 1, 20, 1), max_error=0.01),
    )
    assert padded.nbytes == plain.nbytes + 4
    assert_array_equal(padded.dequantize().squeeze(), plain.dequantize())


def test_layout_and_threads_do_not_change_the_bytes(smooth, relayout, target):
    x = smooth((30, 70, 260), 1).astype(np.float32)
    x[3:9, :20] = np.nan
    assert quantize(relayout(x), n_jobs=2, **target).tobytes() == quantize(x, **target).tobytes()


def test_back_ends_write_and_read_the_same(smooth, use_backend, target):
    x = smooth((9, 30, 41), 2)
    x[2:5, :9] = np.nan
    results = set()
    for name in AVAILABLE:
        use_backend(name)
        with np.errstate(all="raise"):
            q = quantize(x, **target)
            results.add((q.tobytes(), q.dequantize().tobytes()))
    assert len(results) == 1


def test_params_survive(target, g):
    q = pickle.loads(pickle.dumps(quantize(g, **{k: np.float32(v) for k, v in target.items()})))
    assert q.params == {name: float(np.float32(value)) for name, value in target.items()}


def test_only_the_tiles_that_are_needed_are_read(rng, tmp_path):
    q, path = quantize(rng.standard_normal((4096, 256)), max_error=0.1), tmp_path / "x.skq"
    data = bytearray(q.tobytes())
    data[len(data) * 5 // 8] ^= 1  # in the third tile of four
    path.write_bytes(data)
    mapped = load(path, mmap=True)
    assert_array_equal(mapped[1000:2048], q.dequantize()[1000:2048])
    assert_array_equal(mapped[-1], q.dequantize()[-1])
    with pytest.raises(ValueError, match="part 2"):
        mapped[2048]


def test_large_input_is_read_in_pieces(rng, target):
    x = np.asfortranarray(rng.standard_normal((6000, 1000), np.float32))
    tracemalloc.start()
    q = quantize(x, **target)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < q.nbytes + 16e6


@pytest.mark.parametrize("mode", [{}, {"max_error": 0.1}, {"min_sqnr": 20}, {"max_bits": 3}])
def test_progress(g, capsys, mode):
    assert quantize(g, progress=True, **mode).tobytes() == quantize(g, **mode).tobytes()
    (bar,) = capsys.readouterr().err.rstrip("\n").split("\n")  # It is redrawn as time passes.
    assert "100%" in bar.split("\r")[-1]


@pytest.mark.parametrize("name", ["max_error", "min_sqnr", "max_bits"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, 10**400, "1", True, [1, 2], 1j])
def test_bad_targets_are_refused(name, value):
    with pytest.raises(ValueError, match=name):
        quantize([1.0], **{name: value})


@pytest.mark.parametrize(
    "options", [{"bits": 4}, {"min_sqnr": 9}, {"block_size": 32}, {"progress": "yes"}]
)
def test_what_does_not_go_with_a_target_is_refused(options):
    with pytest.raises(ValueError, match="".join(options)):
        quantize([1.0], max_error=1, **options)


@pytest.mark.parametrize("target", [{"max_error": 1e-3}, {"rtol": 1e-3}, {"min_sqnr": 60}])
@pytest.mark.parametrize("first", [np.inf, -9999, 1.5])
@pytest.mark.parametrize("size", [5, 13, 1003])
def test_a_signalling_nan_hides_no_other_value(target, first, size):
    x = np.append(first, np.linspace(1, 0, size - 1)).astype(np.float32)
    x.view(np.uint32)[-2] = 0x7F800001
    decoded = quantize(x, **target).dequantize()
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(decoded, x, atol=0.01)
