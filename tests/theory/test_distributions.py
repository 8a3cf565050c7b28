"""The ways to give a density, and what becomes of its location and scale."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skquant import ModelMismatchWarning, SplineCompandingQuantizer, design

newer_scipy = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
only_shape = partial(pytest.warns, ModelMismatchWarning, match="Only the shape.*variance")


@pytest.mark.parametrize("figure", ["sqnr", "distortion", "entropy"])
@pytest.mark.parametrize("arguments", [{"scale": 3}, {"loc": 2}, {"loc": 2, "scale": 0.1}], ids=str)
def test_a_figure_warns_of_an_unused_scale(figure, arguments):
    measure = getattr(design.lloyd_max(16), figure)
    with only_shape():
        assert measure(stats.norm(**arguments)) == measure()
    with only_shape():
        assert measure(stats.t(5, *{"loc": 0, **arguments}.values())) == measure(stats.t(5))


def test_no_warning_where_the_scale_is_in_use_or_was_never_given():
    codebook = design.lloyd_max(16)
    assert codebook.sqnr(stats.norm(0, 3), variance=9) == pytest.approx(7.3, abs=0.1)
    assert codebook.scaled(5, 3).sqnr(stats.norm(5, 3)) == pytest.approx(codebook.sqnr())
    assert codebook.sqnr(stats.laplace(scale=0.5**0.5)) == codebook.sqnr("laplace")
    assert codebook.scaled(5, 3).sqnr(stats.t(5)) == pytest.approx(codebook.sqnr(stats.t(5)))


@pytest.mark.parametrize(
    "designer",
    [design.lloyd_max, design.optimal_compander, design.spline_compander, design.uniform],
)
def test_a_design_warns_once_and_its_codebook_never(designer):
    with only_shape():
        codebook = designer(8, distribution=stats.t(5, scale=3))
    assert codebook.sqnr() == designer(8, distribution=stats.t(5)).sqnr()


def test_an_estimator_warns_unless_its_model_has_that_scale(g):
    quantizer = SplineCompandingQuantizer(distribution=stats.norm(0, 3))
    quantizer.fit(3 * g).transform(g)
    with only_shape():
        quantizer.fit(g)
    with only_shape():
        quantizer.partial_fit(g).transform(g)
    quantizer.set_params(variance=9).fit()
    with only_shape():
        quantizer.set_params(distribution=stats.norm(50, 3)).fit()


@newer_scipy
def test_scipys_newer_distributions():
    codebook, student = design.lloyd_max(16), stats.make_distribution(stats.t)(df=5)
    assert design.spline_compander(16, distribution=stats.Normal()) is design.spline_compander(16)
    assert codebook.sqnr(student) == pytest.approx(codebook.sqnr(stats.t(5)))
    with only_shape():
        assert codebook.sqnr(stats.Normal(sigma=3)) == codebook.sqnr()
    with only_shape():
        flat = design.lloyd_max(4, distribution=stats.Uniform(a=2, b=6))
    assert_allclose(flat.levels, np.array([-3, -1, 1, 3]) * 3**0.5 / 4)
    assert pickle.loads(pickle.dumps(flat)).sqnr() == pytest.approx(20 * np.log10(4))
    two_humps = stats.Mixture([stats.Normal(mu=mu, sigma=0.6) for mu in (-0.8, 0.8)])
    assert design.lloyd_max(2, distribution=two_humps).sqnr() > design.lloyd_max(2).sqnr()


def test_a_family_without_shapes_needs_no_freezing():
    codebook = design.lloyd_max(16)
    assert codebook.sqnr(stats.logistic) == codebook.sqnr(stats.logistic())


@pytest.mark.parametrize(
    "make",
    [
        stats.rayleigh,
        partial(stats.poisson, 3),
        lambda: stats.norm().pdf,
        pytest.param(lambda: stats.make_distribution(stats.rayleigh)(), marks=newer_scipy),
        pytest.param(lambda: stats.Binomial(n=4, p=0.5), marks=newer_scipy),
    ],
)
def test_a_refusal_names_what_to_use(make):
    with pytest.raises(ValueError, match="LloydMaxQuantizer on samples"):
        design.spline_compander(16, distribution=make())
