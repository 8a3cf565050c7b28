"""The mu-law and the A-law, beside their formulas and the textbook figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skquant import design

each_law = pytest.mark.parametrize("law", [design.mu_law, design.a_law])


def mu_compressor(t, mu):
    return np.sign(t) * np.log(1 + mu * abs(t)) / np.log(1 + mu)


def a_compressor(t, a):
    height = np.where(abs(t) < 1 / a, a * abs(t), 1 + np.log(np.maximum(a * abs(t), 1)))
    return np.sign(t) * height / (1 + np.log(a))


@pytest.mark.parametrize("n_levels", [2, 3, 16, 255, 65_536])
@pytest.mark.parametrize(
    ("law", "compressor", "options"),
    [
        (design.mu_law, mu_compressor, {"mu": 255}),
        (design.mu_law, mu_compressor, {"mu": 0.5}),
        (design.a_law, a_compressor, {"a": 87.6}),
        (design.a_law, a_compressor, {"a": 1}),
    ],
)
def test_equal_cells_of_the_compressed_range(law, compressor, options, n_levels):
    codebook, grid = law(n_levels, x_max=7, **options), np.linspace(-1, 1, 2 * n_levels + 1)
    assert_allclose(compressor(codebook.thresholds / 7, **options), grid[2:-1:2], atol=1e-12)
    assert_allclose(compressor(codebook.levels / 7, **options), grid[1::2], atol=1e-12)


@pytest.mark.parametrize("bits", [8, 10])
@pytest.mark.parametrize("x_max", [20, 100, 1000])
@pytest.mark.parametrize(
    ("distribution", "mean_magnitude"), [("gaussian", (2 / np.pi) ** 0.5), ("laplace", 0.5**0.5)]
)
def test_the_mu_law_follows_smiths_formula(bits, x_max, distribution, mean_magnitude):
    """B. Smith's approximation of 1957, for many levels and no overload."""
    ratio = x_max / 255
    noise = np.log(256) ** 2 / (3 * 4**bits) * (1 + 2 * mean_magnitude * ratio + ratio**2)
    codebook = design.mu_law(2**bits, x_max=x_max, distribution=distribution)
    assert codebook.sqnr() == pytest.approx(-10 * np.log10(noise), abs=0.02)


def test_the_figures_of_telephony():
    """At 8 bits both laws level off at 38 dB, and gain 24 and 33 dB on faint signals."""
    assert round(design.mu_law(256).sqnr()) == round(design.a_law(256).sqnr()) == 38
    faint, uniform = (design.a_law(256, a=a, x_max=1).thresholds[128] for a in (87.6, 1))
    assert 20 * np.log10(uniform / faint) == pytest.approx(24.1, abs=0.05)
    first_cell = design.mu_law(65_536, x_max=1).thresholds[32_768]
    assert 20 * np.log10(2 / 65_536 / first_cell) == pytest.approx(33.3, abs=0.1)


@each_law
@pytest.mark.parametrize("n_levels", [2, 3, 4, 6, 8, 256])
@pytest.mark.parametrize("distribution", ["gaussian", "laplace"])
def test_the_default_full_scale_is_the_best(law, n_levels, distribution):
    unit = law(n_levels, x_max=1, distribution=distribution)
    scanned = unit.sqnr(variance=np.geomspace(1, 1000, 150) ** -2).max()
    assert scanned - 1e-9 <= law(n_levels, distribution=distribution).sqnr() < scanned + 0.02


@each_law
def test_a_law_trades_the_peak_for_a_wide_range(law):
    spline, classic = design.spline_compander(256), law(256, x_max=20)
    assert spline.sqnr() > classic.sqnr() + 5
    assert np.all(classic.sqnr(variance=[0.003, 20]) > spline.sqnr(variance=[0.003, 20]))


@pytest.mark.parametrize(
    ("law", "options"),
    [
        (design.mu_law, {"mu": 0}),
        (design.mu_law, {"mu": np.inf}),
        (design.mu_law, {"x_max": 0}),
        (design.a_law, {"a": 0.9}),
        (design.a_law, {"x_max": [1, 2]}),
        (design.a_law, {"n_levels": 1}),
    ],
)
def test_bad_parameters_are_refused(law, options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must"):
        law(**{"n_levels": 16} | options)
