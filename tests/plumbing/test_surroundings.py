"""Settings of NumPy, joblib, Dask and Python that the caller may have made."""

import runpy
import subprocess
import sys
import sysconfig
import threading
from importlib.util import find_spec
from pathlib import Path

import joblib
import numpy as np
import pytest

from skquant import SplineCompandingQuantizer
from skquant._kernels.dispatch import kernels

# A new process, so that no design is cached and every lazy import happens under the setting.
PUBLIC_CALLS = """
import hashlib, sys, numpy as np, dask.array as da, scipy.stats, matplotlib.figure, skquant
g = np.random.default_rng(0).normal(size=(500, 2))
tables = g, g * 1e-308, (g * 1e-39).astype("f4")
np.seterr(all=sys.argv[1])
from skquant import design, plot
def show(*results):
    print([hashlib.sha1(np.asarray(result).tobytes()).hexdigest() for result in results])
for source in ("gaussian", "laplace", scipy.stats.t(5)):
    for make in (design.spline_compander, design.lloyd_max, design.optimal_compander,
                 design.uniform):
        book = make(32, distribution=source)
        show(book.levels, book.sqnr(variance=1e-4), book.entropy(variance=1e-4), book.encode(g),
             book.scaled(0, 1e-310).levels, book.scaled(0, 1e-160).distortion())
paper = design.spline_compander(16, method="paper")
show(paper.asymptotic_sqnr(), paper.compress(1e-310), paper.expand(1e-310))
for X in tables:
    for kind in (skquant.SplineCompandingQuantizer, skquant.LloydMaxQuantizer):
        fitted = kind(n_jobs=2).fit(X, sample_weight=np.geomspace(1, 1e-3, 500))
        for data in (X, da.from_array(X, 200)):
            decoded = fitted.inverse_transform(fitted.transform(data))
            show(decoded, fitted.score(data), skquant.sqnr(data, decoded))
    show(skquant.SplineCompandingQuantizer().partial_fit(X).partial_fit(X).scale_)
ax = matplotlib.figure.Figure().subplots()
plot.compressor(paper, ax=ax), plot.knot_search(ax=ax), plot.sqnr_vs_variance(paper, ax=ax)
plot.sqnr_vs_bits([1, 4], distribution="laplace", ax=ax), plot.cells(paper, g, ax=ax)
assert set(np.geterr().values()) == {sys.argv[1]}
"""
QUERY_PLANNING = """
import dask
dask.config.set({"array.query-planning": True})
import dask.array as da, numpy as np, skquant
X = np.random.default_rng(0).normal(size=(100, 4))
lazy, weights = da.from_array(X - 1, (30, 3)) + 1, np.arange(100)
here, there = (skquant.SplineCompandingQuantizer().fit(x, sample_weight=weights) for x in (X, lazy))
np.testing.assert_allclose(there.scale_, here.scale_)
np.testing.assert_allclose(here.score(lazy), here.score(X))
for output in ("codes", "packed"):
    codes = here.set_params(output=output).transform(X)
    np.testing.assert_array_equal(here.transform(lazy).compute(), codes)
    decoded = here.inverse_transform(here.transform(lazy)).compute()
    np.testing.assert_array_equal(decoded, here.inverse_transform(codes))
"""


def output_of(code, *arguments):
    result = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.filterwarnings("ignore")
def test_strict_floating_point_changes_nothing(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", "ignore"])
    with np.errstate():  # the lenient run may share this process's imports and designs
        exec(PUBLIC_CALLS, {})
    assert output_of(PUBLIC_CALLS, "raise") == capsys.readouterr().out


def test_dasks_query_planning():
    if not find_spec("dask.array._array_expr"):
        pytest.skip("this Dask has no planner for arrays")
    output_of(QUERY_PLANNING)


def test_joblibs_context_sets_the_default_thread_count(monkeypatch):
    both_at_work, threads, encode = threading.Barrier(2), set(), kernels.encode_spline

    def watched(*arguments):
        threads.add(threading.current_thread())
        if threading.current_thread() is not threading.main_thread():
            both_at_work.wait(30)
        return encode(*arguments)

    monkeypatch.setattr(kernels, "encode_spline", watched)
    quantizer, X = SplineCompandingQuantizer(variance=1), np.zeros((2, kernels.values_per_call))
    quantizer.fit().transform(X)
    with joblib.parallel_config(n_jobs=2):
        quantizer.set_params(n_jobs=1).transform(X)
        assert threads == {threading.main_thread()}
        quantizer.set_params(n_jobs=None).transform(X)
    assert len(threads) == 3


@pytest.mark.parametrize("free_threaded", [0, 1])
def test_the_stable_abi_is_asked_for_only_where_it_exists(monkeypatch, free_threaded):
    setuptools, asked = pytest.importorskip("setuptools"), {}
    monkeypatch.setitem(sysconfig.get_config_vars(), "Py_GIL_DISABLED", free_threaded)
    monkeypatch.setattr(setuptools, "setup", asked.update)
    runpy.run_path(str(Path(__file__).parents[2] / "setup.py"))
    (extension,) = (built for built in asked["ext_modules"] if built.name.endswith("._native"))
    wishes = extension.py_limited_api, extension.define_macros, asked["options"]
    assert [bool(wish) for wish in wishes] == [not free_threaded] * 3
