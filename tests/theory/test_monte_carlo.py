"""Samples agree with the exact figures, within four standard errors."""

import numpy as np
import pytest
from scipy import stats

from skquant import SplineCompandingQuantizer, design

SIZE = 1_000_000


def assert_agrees(decibels, x, x_hat, variance):
    squares = (x - x_hat) ** 2
    standard_error = squares.std() / np.sqrt(squares.size)
    assert abs(squares.mean() - variance * 10 ** (-decibels / 10)) < 4 * standard_error


@pytest.mark.parametrize("variance", [9.0, 2.0, 40.0])
@pytest.mark.parametrize(
    ("method", "n_levels"),
    [*(("refined", n) for n in (2, 7, 16, 64, 256)), *(("paper", n) for n in (4, 16, 32, 64))],
)
def test_gaussian(rng, method, n_levels, variance):
    quantizer = SplineCompandingQuantizer(
        n_levels, method=method, variance=9.0, output="values"
    ).fit()
    X = rng.normal(0, np.sqrt(variance), (SIZE, 1))
    exact = quantizer.sqnr_ if variance == 9 else quantizer.codebook_.sqnr(variance=variance / 9)
    assert_agrees(exact, X, quantizer.transform(X), variance)


def test_score_measures_the_exact_sqnr(rng):
    quantizer = SplineCompandingQuantizer(variance=1, output="values").fit()
    X = rng.standard_normal((SIZE, 1))
    squares = (X - quantizer.transform(X)) ** 2
    # The delta method, for the logarithm of a ratio of two means.
    standard_error = 10 / np.log(10) * np.std(squares / squares.mean() - X**2) / np.sqrt(SIZE)
    assert abs(quantizer.score(X) - quantizer.sqnr_) < 4 * standard_error


@pytest.mark.parametrize("n_levels", [5, 32])
@pytest.mark.parametrize(
    "source",
    [stats.laplace(), stats.logistic(3, 2), stats.t(5), stats.gennorm(1.5), stats.uniform()],
)
def test_other_sources(rng, source, n_levels):
    X = source.rvs((SIZE, 1), random_state=rng)
    quantizer = SplineCompandingQuantizer(
        n_levels, distribution=source, mean=source.mean(), variance=source.var(), output="values"
    ).fit()
    assert_agrees(quantizer.sqnr_, X, quantizer.transform(X), source.var())


@pytest.mark.parametrize("designer", [design.lloyd_max, design.optimal_compander, design.uniform])
def test_baselines_and_their_entropy(rng, designer):
    codebook = designer(12, distribution="laplace")
    x = rng.laplace(0, np.sqrt(0.5), SIZE)
    codes = codebook.encode(x)
    assert_agrees(codebook.sqnr(), x, codebook.decode(codes), 1)
    surprise = -np.log2(np.bincount(codes) / SIZE)[codes]
    assert abs(surprise.mean() - codebook.entropy()) < 4 * surprise.std() / np.sqrt(SIZE)
