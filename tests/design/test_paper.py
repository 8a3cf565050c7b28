"""The paper's method, against figures computed independently from its equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from skquant import design

X_MAX = {16: 2.474565, 32: 3.051935}
AT_X1 = [
    (16, 1.237282, [-0.005999, 1.405881, -0.126854, -0.11152, 1.615276, -0.230575], 19.6493, 20.18),
    (16, 1.68, [-0.013007, 1.444279, -0.159979, -0.090363, 1.594806, -0.225683], 19.7638, 20.183),
    (
        32,
        1.525967,
        [-0.011672, 1.621002, -0.169311, -0.035421, 1.73858, -0.238734],
        25.8312,
        25.9772,
    ),
    (32, 2.25, [-0.027311, 1.687788, -0.214425, 0.167605, 1.580557, -0.208319], 25.9188, 25.9466),
]


def paper(n_levels, **options):
    return design.spline_compander(n_levels, method="paper", **options)


@pytest.mark.parametrize(("n_levels", "x1", "coef", "estimate", "exact"), AT_X1)
def test_at_a_given_knot(n_levels, x1, coef, estimate, exact):
    codebook = paper(n_levels, knots=[x1])
    assert codebook.x_max == pytest.approx(X_MAX[n_levels], abs=1e-5)
    assert_allclose(codebook.coef.ravel(), coef, atol=1e-5, rtol=0)
    assert codebook.asymptotic_sqnr() == pytest.approx(estimate, abs=0.001)
    assert codebook.sqnr() == pytest.approx(exact, abs=0.001)


@pytest.mark.parametrize(
    ("n_levels", "x1", "estimate"), [(16, 2.155, 19.8172), (32, 2.376, 25.976)]
)
def test_search(n_levels, x1, estimate):
    assert paper(n_levels).x1 == pytest.approx(x1, abs=0.02)
    assert paper(n_levels).asymptotic_sqnr() == pytest.approx(estimate, abs=0.01)


@pytest.mark.parametrize("n_segments", [3, 5])
def test_search_improves_on_equal_knots(n_segments):
    searched, equal = (paper(32, n_segments=n_segments, knots=k) for k in ("optimal", "equal"))
    assert searched.coef.shape == (n_segments, 3)
    assert searched.asymptotic_sqnr() > equal.asymptotic_sqnr()


@pytest.mark.parametrize("n_segments", [1, 4])
def test_each_segment_solves_eq_3(n_segments):
    codebook = paper(32, n_segments=n_segments, knots="equal")
    gain = codebook.x_max / special.erf(codebook.x_max / np.sqrt(6))

    def weighted_residual(x, coef, power):
        return x**power * (gain * special.erf(x / np.sqrt(6)) - np.polyval(coef[::-1], x))

    for left, right, coef in zip(codebook.knots, codebook.knots[1:], codebook.coef, strict=False):
        for power in range(3):
            assert abs(integrate.quad(weighted_residual, left, right, (coef, power))[0]) < 1e-9


def test_overload_cell():
    codebook = paper(16)
    assert codebook.thresholds[-1] == codebook.x_max
    centroid = stats.norm.pdf(codebook.x_max) / stats.norm.sf(codebook.x_max)
    assert codebook.levels[-1] == pytest.approx(centroid)


def test_knots_with_or_without_ends():
    assert_array_equal(paper(16, knots=[0, 1.68, 2.4746]).coef, paper(16, knots=[1.68]).coef)
    assert paper(16, knots="equal").x1 == pytest.approx(X_MAX[16] / 2)


def test_the_remedy_for_a_spline_that_is_not_invertible():
    with pytest.raises(ValueError, match=r"not invertible.*n_segments.*refined"):
        paper(1024)
    assert paper(1024, n_segments=8, knots="equal").sqnr() > 55.8


@pytest.mark.parametrize(
    ("n_levels", "options", "cause"),
    [
        (2, {}, "at least 4"),
        (15, {}, "even"),
        (16, {"distribution": "laplace"}, "Gaussian"),
        (16, {"knots": [2.6]}, "x_max"),
        (16, {"knots": [0, 1, 2]}, "x_max"),
    ],
)
def test_refusals(n_levels, options, cause):
    with pytest.raises(ValueError, match=cause):
        paper(n_levels, **options)
