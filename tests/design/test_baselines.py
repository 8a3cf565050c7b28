import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skquant import Codebook, design

GAUSSIAN = {
    2: 4.3964, 3: 7.2085, 4: 9.3003, 5: 10.9723, 7: 13.5654, 8: 14.6158, 16: 20.2223,
    32: 26.0125, 64: 31.9095, 100: 35.7396, 128: 37.8654, 255: 43.8187, 256: 43.8526,
    1024: 55.868, 4096: 67.9026, 65536: 91.9829,
}  # fmt: skip
LAPLACE = {
    2: 3.0103, 4: 7.5401, 8: 12.6379, 16: 18.1325, 32: 23.8699, 64: 29.743, 128: 35.6884,
    256: 41.671,
}  # fmt: skip
DESIGNERS = [design.lloyd_max, design.optimal_compander, design.uniform, design.spline_compander]


@pytest.mark.parametrize(("distribution", "table"), [("gaussian", GAUSSIAN), ("laplace", LAPLACE)])
def test_lloyd_max_matches_independent_figures(distribution, table):
    found = {n: design.lloyd_max(n, distribution=distribution).sqnr() for n in table}
    assert found == pytest.approx(table, abs=0.001)


@pytest.mark.parametrize("n_levels", [3, 8, 101, 256])
@pytest.mark.parametrize("source", [stats.norm(), stats.t(5), stats.logistic(), stats.gennorm(1.5)])
def test_lloyd_max_thresholds_are_midpoints(source, n_levels):
    codebook = design.lloyd_max(n_levels, distribution=source)
    midpoints = (codebook.levels[1:] + codebook.levels[:-1]) / 2
    assert_allclose(codebook.thresholds, midpoints, rtol=1e-5)


def test_uniform_source_gets_the_uniform_quantizer():
    codebook = design.lloyd_max(10, distribution=stats.uniform())
    assert_allclose(codebook.levels, np.sqrt(3) * np.linspace(-0.9, 0.9, 10), rtol=1e-6)


@pytest.mark.parametrize("n_levels", [5, 16, 256])
def test_optimal_compander_is_eq_4(n_levels):
    codebook = design.optimal_compander(n_levels)
    steps = np.diff(special.erf(codebook.thresholds / np.sqrt(6)))
    assert_allclose(steps, steps.mean(), rtol=1e-8)
    assert 0 <= GAUSSIAN[n_levels] + 1e-4 - codebook.sqnr() < 0.002


@pytest.mark.parametrize("distribution", ["gaussian", "laplace"])
@pytest.mark.parametrize("n_levels", [2, 3, 16, 1000])
def test_uniform_has_the_best_step(n_levels, distribution):
    codebook = design.uniform(n_levels, distribution=distribution)
    assert_allclose(np.diff(codebook.levels), codebook.levels[1] - codebook.levels[0])
    for factor in (0.999, 1.001):
        other = Codebook(factor * codebook.thresholds, factor * codebook.levels)
        assert other.sqnr(distribution) < codebook.sqnr()


@pytest.mark.parametrize("n_levels", [2, 3, 16, 33])
@pytest.mark.parametrize("designer", DESIGNERS)
def test_exactly_symmetric(designer, n_levels):
    codebook = designer(np.int64(n_levels), distribution=stats.logistic())
    assert codebook.n_levels == n_levels
    assert_array_equal(codebook.thresholds, -codebook.thresholds[::-1])
    assert_array_equal(codebook.levels, -codebook.levels[::-1])


@pytest.mark.parametrize("n_levels", [1, 65_537, 16.0, True, "16"])
@pytest.mark.parametrize("designer", DESIGNERS)
def test_bad_n_levels_is_refused(designer, n_levels):
    with pytest.raises(ValueError, match="n_levels"):
        designer(n_levels)


@pytest.mark.parametrize(
    ("distribution", "cause"),
    [
        (stats.expon(), "asymmetric"),
        (stats.skewnorm(0.5), "asymmetric"),
        (stats.binom(10, 0.5), "discrete"),
        (stats.cauchy(), "finite variance"),
        (stats.t(2), "finite variance"),
        (stats.t(2.01), "almost infinite"),
        (stats.t(-1), "valid"),
        (stats.norm([0, 1]), "scalars"),
        (stats.t, "frozen"),
        ("normal", "'gaussian'"),
    ],
)
@pytest.mark.parametrize("designer", DESIGNERS)
def test_bad_distribution_is_refused(designer, distribution, cause):
    with pytest.raises(ValueError, match=cause):
        designer(16, distribution=distribution)


def test_distributions_are_standardised():
    moved, plain = stats.t(df=5, loc=1e9, scale=3), stats.t(5)
    with pytest.warns(UserWarning, match="Only the shape"):
        assert_allclose(*(design.lloyd_max(8, distribution=d).levels for d in (moved, plain)))
    assert design.spline_compander(8, distribution=stats.norm()) is design.spline_compander(8)


def test_custom_distributions_do_not_share_a_cached_design():
    flat, peaked = (
        stats.rv_histogram((counts, [-3, -1, 1, 3]), density=False)()
        for counts in ([1, 1, 1], [1, 8, 1])
    )
    assert design.lloyd_max(4, distribution=flat).sqnr() == pytest.approx(20 * np.log10(4))
    assert design.lloyd_max(4, distribution=peaked).sqnr() < 11
