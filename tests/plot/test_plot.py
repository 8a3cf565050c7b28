import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from skquant import BudgetQuantizer, LloydMaxQuantizer, SplineCompandingQuantizer, design, plot


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(ax):
    ax.figure.draw_without_rendering()
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_makes_its_own_axes(g):
    pyplot.switch_backend("agg")
    ax = plot.compressor(SplineCompandingQuantizer().fit(g))
    assert ax is pyplot.gca()
    pyplot.close()


@pytest.mark.parametrize("distribution", ["gaussian", "laplace"])
def test_compressor(ax, distribution):
    codebook = design.spline_compander(64, distribution=distribution)
    assert plot.compressor(codebook, ax=ax) is ax
    drawn = curves(ax)
    assert_allclose(drawn["knots"][0], codebook.knots)
    assert_allclose(drawn["spline h"], drawn["optimal c (eq. 4)"], atol=0.05)


def test_cells_show_clipping_in_the_datas_units(ax, g):
    x = np.append(50 + 3 * g, [500, np.nan])
    codebook = design.spline_compander(16).scaled(50, 3)
    assert plot.cells(codebook, x, ax=ax) is ax
    assert_allclose(curves(ax)["levels"][0], codebook.levels)
    n_clipped = np.sum(np.abs(x - 50) > codebook.levels[-1] - 50)
    assert [sum(bars.datavalues) for bars in ax.containers] == [1001 - n_clipped, n_clipped]


@pytest.mark.parametrize("feature", [1, r"$\cost_{in$"])
@pytest.mark.parametrize("Quantizer", [SplineCompandingQuantizer, LloydMaxQuantizer])
def test_cells_of_a_named_column(ax, g, Quantizer, feature):
    X = pd.DataFrame({"a": g[:, 0], r"$\cost_{in$": 100 + g[:, 0]})
    quantizer = Quantizer(4).fit(X)
    plot.cells(quantizer, X, feature=feature, ax=ax)
    assert_allclose(
        curves(ax)["levels"][0], quantizer.inverse_transform(np.tile(range(4), (2, 1)).T)[:, 1]
    )
    assert ax.get_xlabel() == X.columns[1]


def test_cells_of_a_constant_column(ax):
    X = np.full((9, 1), 7.25)
    assert (
        curves(plot.cells(SplineCompandingQuantizer().fit(X), X[:, 0], ax=ax))["levels"][0] == 7.25
    )


def test_knot_search(ax):
    drawn = curves(plot.knot_search(16, ax=ax))
    knots, estimate = drawn["estimate (eqs. 12 and 15)"]
    assert knots[estimate.argmax()] == pytest.approx(2.155, abs=0.02)
    assert drawn["exact"][1, 0] == pytest.approx(20.18, abs=0.001)


@pytest.mark.parametrize(
    ("distribution", "at_zero_bits"), [("gaussian", 0), ("laplace", 10 * np.log10(np.pi / np.e))]
)
def test_sqnr_vs_bits(ax, distribution, at_zero_bits):
    drawn = curves(plot.sqnr_vs_bits([1, 4], distribution=distribution, ax=ax))
    assert_allclose(drawn["Shannon's bound"][1], at_zero_bits + 20 * np.log10([2, 16]))
    order = ["best uniform", "spline, refined", "Lloyd-Max", "Shannon's bound"]
    assert np.all(np.diff([drawn[name][1, 1] for name in order]) > 0)
    assert ("spline, paper" in drawn) == (distribution == "gaussian")


def test_sqnr_vs_variance_peaks_near_the_design(ax):
    codebook = design.spline_compander(16).scaled(scale=3)
    variances, decibels = curves(plot.sqnr_vs_variance(codebook, ax=ax))["16 levels"]
    assert variances[decibels.argmax()] == pytest.approx(9, rel=0.1)


def test_refusals(ax, g):
    with pytest.raises(NotFittedError):
        plot.compressor(SplineCompandingQuantizer(), ax=ax)
    with pytest.raises(TypeError, match="no spline"):
        plot.compressor(design.uniform(4), ax=ax)
    with pytest.raises(TypeError, match="codebook"):
        plot.sqnr_vs_variance(16, ax=ax)
    with pytest.raises(ValueError, match="no feature named"):
        plot.cells(LloydMaxQuantizer().fit(g), g, feature="b", ax=ax)
    with pytest.raises(ValueError, match="no finite value"):
        plot.cells(design.uniform(4), [np.nan], ax=ax)


def test_cells_of_a_series_follow_its_name(ax, g):
    X = pd.DataFrame({"a": g[:, 0], "b": 100 + g[:, 0]})
    assert curves(plot.cells(LloydMaxQuantizer().fit(X), X["b"], ax=ax))["levels"][0].min() > 90


def test_the_classic_laws_beside_a_spline():
    ax = plot.sqnr_vs_variance(design.spline_compander(256))
    for codebook in (design.mu_law(256), design.a_law(256).scaled(0, 2)):
        plot.sqnr_vs_variance(codebook, ax=ax)
    labels = ["256 levels", "mu-law (mu = 255), 256 levels", "A-law (A = 87.6), 256 levels"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == labels
    variances, decibels = ax.lines[2].get_data()
    assert decibels == pytest.approx(design.mu_law(256).sqnr(variance=variances))


def test_the_cells_of_a_budget(g):
    X = g * [1, 100, 1e-3]
    for inner in (None, LloydMaxQuantizer()):
        quantizer = BudgetQuantizer(8, quantizer=inner, output="values").fit(X)
        for feature, values in enumerate(quantizer.transform(X).T):
            levels = plot.cells(quantizer, X, feature=feature).lines[0].get_xdata()
            assert (len(levels), set(values) <= set(levels)) == (
                2 ** quantizer.bits_[feature],
                True,
            )
