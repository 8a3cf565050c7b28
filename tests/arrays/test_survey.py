import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from skquant._arrays.source import Source
from skquant._arrays.survey import survey
from skquant._kernels.dispatch import kernels
from skquant._plumbing import pieces

NUMBERS = ["f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]


def found(x, fill_value=None):
    (extent,) = survey(Source(x, fill_value, keep_integers=True), 2)
    return extent.low.item(), extent.high.item(), extent.markers.tolist()


@given(arrays(st.sampled_from(NUMBERS), st.integers(0, 40)), st.sampled_from([1, 300]))
def test_the_kernel_finds_the_ends(backend, values, repeats):
    x, ends = values.repeat(repeats), np.empty(12, values.dtype)
    distinct = np.array(sorted(set(values[np.isfinite(values)].tolist())), x.dtype)
    expected = distinct if len(distinct) <= 12 else np.r_[distinct[:6], distinct[-6:]]
    assert_array_equal(ends[: kernels.find_ends(x, ends)], expected, strict=True)


@pytest.mark.parametrize(
    ("extra", "fill_value", "expected"),
    [
        ([np.nan, np.inf], np.nan, (10, 20, [])),
        ([1e20, -9999, 1e20], None, (10, 20, [-9999, 1e20])),
        ([30], None, (10, 30, [])),
        ([30.5], None, (10, 20, [30.5])),
        ([100, 101, 102, 103], 104, (10, 20, [104, 100, 101, 102, 103])),
        ([100, 101, 102, 103, 104], None, (10, 104, [])),
        ([0, -1], None, (0, 20, [-1])),
        ([0, -1, -9999], None, (0, 20, [-9999, -1])),
        ([0, -1, -2], None, (-2, 20, [])),
        ([9], 9, (10, 20, [9])),
        ([15], 15, (10, 20, [15])),
        ([-1.7e308, 1.7e308], None, (10, 20, [-1.7e308, 1.7e308])),
    ],
)
def test_markers_and_range(monkeypatch, extra, fill_value, expected):
    monkeypatch.setattr(pieces, "_LONG_PIECE_BYTES", 80_000)
    assert found(np.append(np.linspace(10, 20, 30_000), extra), fill_value) == expected


def test_integers_are_surveyed_exactly():
    top = 2**64 - 1
    x = np.array([0, *range(top - 9, top + 1)], np.uint64)
    assert found(x, top) == (top - 9, top - 1, [top, 0])
    assert found([True, False]) == (False, False, [True])


def test_nothing_may_be_ordinary():
    assert found([]) == found([np.nan]) == (0, 0, [])
    assert found(np.ma.array([5, 7], mask=[0, 1]), 5) == (0, 0, [5])


def test_complex_parts_are_surveyed_apart():
    x = np.append(np.arange(9) + 1j * np.arange(50, 59), 1e20 + 55j)
    real, imaginary = survey(Source(x, None), 1)
    assert (real.high, real.markers.tolist(), imaginary.low, imaginary.high) == (8, [1e20], 50, 58)
