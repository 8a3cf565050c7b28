import numpy as np
import pytest
from numpy.testing import assert_allclose

from skquant import sqnr


@pytest.mark.parametrize("axis", [None, 0, 1, -1, (0, 2)])
@pytest.mark.parametrize("shape", [(4, 5, 6), (3, 50_000, 2)])
def test_follows_the_formula(rng, shape, axis):
    x, noise = rng.normal(size=(2, *shape))
    expected = 10 * np.log10((x**2).sum(axis) / (noise**2).sum(axis))
    assert_allclose(sqnr(x, x + noise, axis=axis), expected, atol=1e-9)


@pytest.mark.parametrize("unit", [2.0**-50, 1e-315, 1e-200, 1e200, 1e307])
def test_any_unit(g, unit):
    assert sqnr(g * unit, g * unit * 0.9) == pytest.approx(20)


def test_nothing_overflows():
    assert sqnr([1e308], [-1e308]) == pytest.approx(-6.02, abs=0.01)
    assert sqnr(np.int16([-32768]), np.int16([32767])) == pytest.approx(-6.02, abs=0.01)
    assert sqnr(np.full(100_000, 200, "f2"), np.full(100_000, 202, "f2")) == pytest.approx(40)


def test_complex():
    assert sqnr([3 + 4j], [3 + 3.5j]) == pytest.approx(20)


def test_limits(g):
    assert sqnr(g, g) == sqnr([0], [0]) == sqnr(2.0, 2.0) == np.inf
    assert sqnr([0], [1]) == -np.inf
    assert np.isnan(sqnr([np.nan], [np.nan]))


def test_shared_missing_values_are_left_out():
    x = np.ma.array([1, 99, np.inf], mask=[0, 1, 0])
    assert sqnr(x, [0.9, np.nan, np.inf]) == pytest.approx(20)


@pytest.mark.parametrize(
    ("x", "x_hat", "cause"),
    [
        ([1, 2], [[1], [2]], "shape"),
        ([], [], "empty"),
        ([1, 2], [1, np.nan], "NaN"),
        (["1"], [1], "strings"),
    ],
)
def test_bad_input_is_refused(x, x_hat, cause):
    with pytest.raises(ValueError, match=cause):
        sqnr(x, x_hat)


def test_bad_axis_is_refused(g):
    with pytest.raises(ValueError, match="axis"):
        sqnr(g, g, axis=2)
