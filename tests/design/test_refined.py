import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from run_length import rounds
from scipy import stats

from skquant import design
from skquant.design import _spline_compander


def loss(n_levels, distribution="gaussian", **options):
    spline = design.spline_compander(n_levels, distribution=distribution, **options)
    return design.lloyd_max(n_levels, distribution=distribution).sqnr() - spline.sqnr()


def test_gaussian_is_within_target():
    every_small = range(2, rounds(40, long=127))
    for n_levels in [*every_small, 127, 128, 129, 199, 255, 256, 257, 1000, 4096, 9999, 65_536]:
        assert -1e-9 < loss(n_levels) <= 0.005, n_levels
        n_segments = len(design.spline_compander(n_levels).coef)
        assert n_segments == 2 if n_levels <= 32 else n_segments <= 16


@pytest.mark.parametrize(
    ("distribution", "target"),
    [("laplace", 0.01), (stats.logistic(), 0.05), (stats.t(5), 0.05), (stats.gennorm(1.5), 0.05)],
)
def test_other_sources_are_within_target(distribution, target):
    for n_levels in [*range(2, 18), 31, 32, 64, 99, 128, 255, 256]:
        assert -1e-9 < loss(n_levels, distribution) <= target, n_levels


def test_auto_takes_the_fewest_segments():
    assert loss(256, n_segments=len(design.spline_compander(256).coef) - 1) > 0.005


def test_optimal_knots_beat_equal_ones():
    assert loss(32, n_segments=2) < loss(32, n_segments=2, knots="equal")


def test_cached_and_deterministic():
    first = design.spline_compander(100)
    assert design.spline_compander(np.uint8(100)) is first
    _spline_compander._design.cache_clear()
    assert_array_equal(design.spline_compander(100).thresholds, first.thresholds)


@pytest.mark.parametrize("distribution", ["gaussian", "laplace"])
@pytest.mark.parametrize("n_levels", [2, 3, 4, 16, 255])
def test_spline_is_smooth_increasing_and_odd(n_levels, distribution):
    codebook = design.spline_compander(n_levels, distribution=distribution)
    r, p, q = codebook.coef.T
    left, right = codebook.knots[:-1], codebook.knots[1:]
    assert r[0] == left[0] == 0
    assert_allclose((r + p * right + q * right**2)[:-1], (r + p * left + q * left**2)[1:])
    assert_allclose((p + 2 * q * right)[:-1], (p + 2 * q * left)[1:])

    x = np.linspace(-2, 2, 1001) * codebook.x_max
    assert np.all(np.diff(codebook.compress(x)) > 0)
    assert_array_equal(codebook.compress(-x), -codebook.compress(x))
    assert_allclose(codebook.expand(codebook.compress(x)), x, atol=1e-10)


@pytest.mark.parametrize("n_levels", [3, 16, 101])
def test_uniform_grid_and_centroids(n_levels):
    codebook = design.spline_compander(n_levels)
    grid = np.linspace(-codebook.x_max, codebook.x_max, n_levels - 1)
    assert_allclose(codebook.compress(codebook.thresholds), grid, atol=1e-12)
    edges = np.r_[-np.inf, codebook.thresholds, np.inf]
    centroids = -np.diff(stats.norm.pdf(edges)) / np.diff(stats.norm.cdf(edges))
    assert_allclose(codebook.levels, centroids, atol=1e-9)


def test_given_knots():
    inner = design.spline_compander(32, knots=[1, 2])
    assert_array_equal(inner.knots[:-1], [0, 1, 2])
    assert loss(32, knots=[1, 2]) < 0.005
    assert_array_equal(design.spline_compander(32, knots=[0, 1, 2.5]).knots, [0, 1, 2.5])
    single = design.spline_compander(32, n_segments=1)
    assert single.x1 == single.x_max


def test_equal_knots():
    widths = np.diff(design.spline_compander(64, n_segments=5, knots="equal").knots)
    assert_allclose(widths, np.full(5, widths[0]))


def test_estimate_needs_an_even_gaussian_design():
    assert design.spline_compander(4096).asymptotic_sqnr() == pytest.approx(67.9, abs=0.02)
    for n_levels, distribution in [(2, "gaussian"), (15, "gaussian"), (16, "laplace")]:
        with pytest.raises(ValueError, match="Gaussian source and an even"):
            design.spline_compander(n_levels, distribution=distribution).asymptotic_sqnr()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"n_segments": 0},
        {"n_segments": 2.0},
        {"n_segments": "many"},
        {"knots": "best"},
        {"knots": [2, 1]},
        {"knots": [-1]},
        {"knots": [np.nan]},
        {"knots": 1.5},
        {"knots": [0]},
        {"knots": [9]},
        {"knots": [0, 20, 50]},
        {"knots": [1], "n_segments": 3},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        design.spline_compander(16, **options)
