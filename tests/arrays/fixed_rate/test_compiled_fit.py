"""The fit in C agrees with the one in Python, to the last bit of every vector."""

import warnings

import numpy as np
import pytest
from run_length import rounds
from structured_arrays import seeds, structured_array

from skquant import quantize
from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.fitting import compiled, fit
from skquant._kernels.dispatch import kernels

pytestmark = pytest.mark.skipif(kernels.fit_structure is None, reason="no C extension")


def uneven_array(seed):
    """Each axis may have lines of many sizes, many means, or no spread."""
    rng = np.random.default_rng(seed)
    ndim = 2 + seed % 3
    x = rng.standard_normal(rng.integers(2, [150, 24, 10][ndim - 2], ndim))
    for axis in range(ndim):
        along = np.where(np.arange(ndim) == axis, x.shape, 1)
        if rng.random() < 0.5:
            x = x * rng.lognormal(0, rng.uniform(0, 2) ** 2, along)
        if rng.random() < 0.5:
            x = x + rng.normal(0, 10 ** rng.uniform(-1.5, 3), along)
        if rng.random() < 0.2:
            x = np.where(rng.random(along) < 0.2, rng.choice([0, 7, np.nan]), x)
    x[rng.random(x.shape) < rng.choice([0, 0, 0.5])] = np.nan
    return x * rng.choice([1, 1e-300, 1e280]) if seed % 2 else x.astype(np.float32)


def described(fitted, ndim):
    centre, offsets, gains, fallback = fitted.affine
    vectors = [array.tolist() for array in (*offsets, *gains)]
    return fitted.structure.tobytes(ndim), centre, fallback, vectors, fitted.suspects


@pytest.fixture
def fits_compared(monkeypatch):
    """Makes `quantize` fit both ways, and lists the fits that C did not give up."""
    fits = []

    def fit_both_ways(component, axes, noise, budget):
        if fitted := compiled.fit_compiled(component, axes, noise, budget):
            with monkeypatch.context() as patch:
                patch.setattr(fit, "fit_compiled", lambda *_: None)
                in_python = fit._fit(component, axes, noise, budget, 1)
            ndim = len(component.shape)
            assert described(fitted, ndim) == described(in_python, ndim)
            fits.append(fitted)
        return fitted

    monkeypatch.setattr(fit, "fit_compiled", fit_both_ways)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Along axis")
        yield fits


def test_on_uneven_lines(fits_compared):
    run = seeds(rounds(60, long=1500))
    for seed in run:
        quantize(uneven_array(seed), [4, 1, 8, 3][seed % 4])
    assert len(fits_compared) > 0.8 * len(run)
    assert any(len(fitted.structure.gains) > 2 for fitted in fits_compared)
    assert any(fitted.suspects for fitted in fits_compared)


def test_on_structured_arrays(fits_compared):
    for seed in seeds(110):
        _, x, fill_value = structured_array(seed, most_values=10_000)
        quantize(x, 1 + seed % 8, fill_value=fill_value)
    assert len(fits_compared) > 0.6 * len(seeds(110))
    assert any(fitted.structure.fallback for fitted in fits_compared)


def test_a_tuned_constant_serves_both(fits_compared, monkeypatch, ocean):
    quantize(ocean[0])
    monkeypatch.setattr(tuning, "OFFSET_GRID_OCTAVES", -5)
    quantize(ocean[0])
    coarse, fine = (len(fitted.structure.tobytes(2)) for fitted in fits_compared)
    assert coarse < fine


def test_vectors_over_the_budget_are_left_to_python(fits_compared, rng):
    x = rng.standard_normal((6000, 8)) * rng.lognormal(0, 2, (6000, 1))
    assert quantize(x).nbytes < 4.4 * x.size / 8 + 2000
    assert fits_compared == []


def test_an_exception_passes_through_the_c(monkeypatch, rng):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(compiled, "pack_list", interrupted)
    with pytest.raises(KeyboardInterrupt):
        quantize(rng.standard_normal((6000, 8)) * rng.lognormal(0, 2, (6000, 1)))
