"""``q[index]`` is ``q.dequantize()[index]``, from just the groups or tiles that it needs."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import load, quantize
from skquant._arrays.fixed_rate.decoder import FixedRateDecoder
from skquant._arrays.indexing import groups
from skquant._arrays.indexing.shuffle import Shuffle
from skquant._arrays.variable_rate.decoder import VariableRateDecoder
from skquant._arrays.variable_rate.format import tiling

VERSION1 = sorted((Path(__file__).parents[2] / "stored" / "v1").glob("*.skq"))
MODES = [{"bits": 3}, {"max_error": 0.05}, {"min_sqnr": 20}, {"max_bits": 6}]
LAYOUTS = [((3000,), "f2"), ((37, 256), "f4"), ((9, 3, 201), "c8"), ((5, 6, 1, 7, 30), "f8")]
NONSENSE = [1.0, "a", [0.5], [[0], [0, 1]], slice(0, 1, 0), slice(0.5), 2**70, [2**70], {0}, (0, 0)]


@pytest.fixture
def small_pieces(monkeypatch):
    """So that small arrays have many tiles, batches and long runs."""
    monkeypatch.setattr(tiling, "MAX_TILE_SIZE", 700)
    monkeypatch.setattr(groups, "_VALUES_AT_ONCE", 512)
    monkeypatch.setattr(groups, "_RUNS_AT_ONCE", 50)


def sample(shape, dtype):
    rng = np.random.default_rng(0)
    x = rng.normal(size=shape) + (1j * rng.normal(size=shape) if dtype == "c8" else 0)
    x = np.asarray(x, dtype)
    x.flat[::501] = np.nan
    return x


def one_of(rng, options):
    return options[rng.integers(len(options))]


def any_slice(rng, length):
    def end():
        inside = rng.integers(-length, length + 1)
        return one_of(rng, [None, 0, length, -length - 1, length + 1, *[int(inside)] * 5])

    stride = int(rng.integers(1, length + 2))
    return slice(end(), end(), one_of(rng, [None, None, 1, -1, 2, -3, stride, -stride]))


def any_index(rng, shape):
    """Mostly a valid one, of any kind or mixture. Hypothesis would take ten times as long."""
    points = rng.integers(1, 7, rng.integers(1, 3))
    items, at = [], 0
    for _ in range(one_of(rng, [0, len(shape) + 1, *3 * list(range(1, len(shape) + 1))])):
        length = shape[at] if at < len(shape) else 1
        kinds = 3 * ["slice", "array"] + 2 * ["int", "mask"] + ["new", "...", "odd"]
        match one_of(rng, kinds):
            case "slice":
                item, width = one_of(rng, [any_slice(rng, length)] * 2 + [slice(None)]), 1
            case "int":
                inside = int(rng.integers(-length, length or 1))
                number = one_of(rng, [0, -1, -length, length, *[inside] * 4])
                item, width = one_of(rng, [int, np.int32, np.array])(number), 1
            case "array":
                sides = [one_of(rng, [n, 1]) for n in points]
                item, width = rng.integers(-length, length or 1, sides), 1
                item = one_of(rng, [item, item.tolist(), abs(item).astype("u8")])
            case "mask":
                width = rng.integers(len(shape[at:]) + 1)
                item = rng.random(shape[at : at + width]) < one_of(rng, [0.02, 0.5, 1])
            case "new":
                item, width = one_of(rng, [None, None, True, np.False_]), 0
            case "...":
                item, width = ..., rng.integers(len(shape[at:]) + 1)
            case "odd":
                item, width = one_of(rng, [[], *NONSENSE]), 1
        items.append(item)
        at += width
    return one_of(rng, [items[0], tuple(items)]) if len(items) == 1 else tuple(items)


def indices(q, count):
    """Each shape and mode gets other ones."""
    rng = np.random.default_rng([*q.shape, *str(q.params).encode()])
    return [any_index(rng, q.shape) for _ in range(count)]


def assert_as_numpy(q, whole, index):
    try:
        expected = whole[index]
    except Exception as error:
        expected = error
    if isinstance(expected, Exception):
        with pytest.raises(type(expected)) as caught:
            q[index]
        assert str(caught.value) == str(expected)
        return
    found = q[index]
    assert type(found) is type(expected)
    assert_array_equal(found, expected, err_msg=repr(index), strict=True)


def compare_with_numpy(q, n_examples):
    whole = q.dequantize()
    for index in indices(q, n_examples):
        assert_as_numpy(q, whole, index)


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: next(iter(mode)))
@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_any_index(small_pieces, layout, mode):
    compare_with_numpy(quantize(sample(*layout), **mode), 120)


@pytest.mark.parametrize("mode", MODES[:2], ids=lambda mode: next(iter(mode)))
@pytest.mark.parametrize("shape", [(), (0,), (4, 0), (1, 1)])
def test_any_index_of_an_odd_shape(shape, mode):
    compare_with_numpy(quantize(np.ones(shape, np.int16), **mode), 40)


@pytest.mark.parametrize("path", VERSION1, ids=lambda path: path.stem)
def test_any_index_of_version_1(path):
    compare_with_numpy(load(path, mmap=True), 40)


@pytest.fixture
def decoded(monkeypatch):
    """The numbers of the groups or tiles, as they are decoded."""
    numbers = []

    def record(kind, method):
        original = getattr(kind, method)

        def recording(self, wanted, out):
            numbers.extend(np.atleast_1d(wanted).tolist())
            original(self, wanted, out)

        monkeypatch.setattr(kind, method, recording)

    # Adjacent whole rows would take a short cut, which names no groups.
    monkeypatch.setattr("skquant._arrays.indexing.reading._plain_rows", lambda *_: None)
    record(FixedRateDecoder, "decode_listed")
    record(VariableRateDecoder, "decode_tile")
    return numbers


def owners(shape, mode):
    """The group or tile of each element."""
    numbers = np.arange(np.prod(shape)).reshape(shape) // 128
    for number in range(0 if "bits" in mode else len(tiles := tiling.Tiling(shape))):
        numbers[tiles.region(number)] = number
    return numbers


@pytest.mark.parametrize("mode", MODES[:2], ids=lambda mode: next(iter(mode)))
@pytest.mark.parametrize("shape", [shape for shape, _ in LAYOUTS])
def test_just_what_is_needed_is_decoded_once(small_pieces, decoded, shape, mode):
    q, owner = quantize(sample(shape, "f4"), **mode), owners(shape, mode)
    for index in indices(q, 100):
        try:
            needed = np.unique(owner[index]).tolist()
        except (IndexError, TypeError, ValueError, OverflowError):
            continue
        decoded.clear()
        q[index]
        assert sorted(decoded) == needed, index


@pytest.fixture(scope="module", params=MODES[:2], ids=lambda mode: next(iter(mode)))
def large(request):
    q = quantize(sample((20, 300, 400), "f4"), **request.param)
    return q, q.dequantize()


def test_indices_across_real_pages_and_tiles(large, rng):
    q, whole = large
    a, b, c = (rng.integers(-n, n, 15) for n in q.shape)
    mask = rng.random(q.shape) < 0.3
    for index in [
        (a, slice(None), c),
        (a, b),
        a,
        (a, slice(None, None, 9), slice(5)),
        (a, slice(1, None)),
        (slice(None, None, -3), b, c),
        (..., c),
        (3, slice(None), c),
        np.ix_(a, b, c),
        (a[:, None], slice(5, 50), c),
        (a[:, None], mask[0]),
        (slice(2, 9), mask[0]),
        mask,
        np.s_[1:, 7:-7, ::2],
        np.s_[17:3:-1],
    ]:
        assert_as_numpy(q, whole, index)


@pytest.mark.parametrize("index", [np.s_[..., 5], np.s_[:, 1:, 1:], np.s_[..., ::2]], ids=str)
def test_a_box_needs_little_beyond_its_result(large, index):
    q, whole = large
    tracemalloc.start()
    result = q[index]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - result.nbytes < 0.7 * whole.nbytes


@pytest.mark.parametrize("length", [9, 2**62], ids=["packed", "too long to pack"])
def test_a_shuffle_agrees_with_unique(rng, length):
    picks = length - rng.integers(1, 10, 30)
    shuffle, (distinct, inverse) = Shuffle(picks, length), np.unique(picks, return_inverse=True)
    assert_array_equal(shuffle.distinct, distinct)
    assert_array_equal(shuffle.inverse(), inverse)


def test_iteration_decodes_each_tile_once(small_pieces, decoded):
    q = quantize(sample((60, 50), "f4"), max_error=0.1)
    decoded.clear()
    rows = list(q)
    assert sorted(decoded) == list(range(len(tiling.Tiling(q.shape))))
    assert_array_equal(rows, q.dequantize(), strict=True)


def test_iteration(g):
    q = quantize(g.ravel())
    assert list(q) == list(reversed(q))[::-1] == list(q.dequantize())
    assert [row.shape for row in quantize(np.ones((2, 0)))] == [(0,), (0,)]
    assert (q.ndim, q.size, quantize(1.0).ndim, quantize(1.0).size) == (1, 1000, 0, 1)
    with pytest.raises(TypeError, match="0-dimensional"):
        iter(quantize(1.0))


@pytest.mark.parametrize("mode", [{"bits": 4}, {"max_error": 0.1}])
def test_countless_empty_rows_are_read_at_once(mode):
    q = quantize(np.empty((2**50, 0), np.float32), **mode)
    assert next(iter(q)).shape == next(reversed(q)).shape == q[-1].shape == (0,)
    assert (q[::2].shape, q[[5, 1]].shape) == ((2**49, 0), (2, 0))
    assert q.to_dask().numblocks == (1, 1)
