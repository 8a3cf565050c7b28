"""The package as a whole: its build, what it imports and its public names."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

import skquant
from skquant._kernels.dispatch import AVAILABLE


def run(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_the_extension_is_built():
    assert AVAILABLE[-2:] == ("portable", "numpy")


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="reads x86 flags"
)
def test_every_back_end_of_this_cpu_is_offered():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    assert ("avx2" in AVAILABLE) == ({"avx2", "fma"} <= flags)
    assert ("avx512" in AVAILABLE) == ({"avx512f", "avx512bw", "avx512dq", "avx512vl"} <= flags)


@pytest.mark.parametrize(("forced", "used"), [("", AVAILABLE[0]), ("numpy", "numpy")])
def test_import_picks_a_back_end_and_no_extra(forced, used):
    extras = "{'dask', 'zarr', 'matplotlib'} & set(sys.modules)"
    result = run(
        f"import skquant, sys; print(skquant.backend(), *{extras})", SKQUANT_BACKEND=forced
    )
    assert result.stdout.split() == [used]


def test_an_unknown_back_end_is_refused():
    assert "SKQUANT_BACKEND is 'gpu'" in run("import skquant", SKQUANT_BACKEND="gpu").stderr


@pytest.mark.parametrize(
    ("module", "dependency"),
    [("hdf5", "h5py"), ("onnx", "skl2onnx"), ("plot", "matplotlib"), ("zarr", "zarr")],
)
def test_a_missing_extra_says_what_to_install(module, dependency):
    message = run(
        f"import skquant, sys; sys.modules['{dependency}'] = None; skquant.{module}"
    ).stderr
    assert f"skquant[{module}]: pip install" in message.splitlines()[-1]


@pytest.mark.parametrize("fault", ["import gone", "from os import gone", "__import__('os').gone"])
def test_a_broken_extra_gives_the_real_cause(tmp_path, fault):
    (tmp_path / "skl2onnx.py").write_text(fault)
    code = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import skquant.onnx"
    message = run(code).stderr.splitlines()[-1]
    assert "installed but fails to import" in message
    assert "'gone'" in message


def test_public_names():
    """A name can be added here, but never taken away."""
    modules = skquant, skquant.design, skquant.hdf5, skquant.plot, skquant.zarr
    assert {module.__name__: set(module.__all__) for module in modules} == {
        "skquant": {
            "BudgetQuantizer",
            "Codebook", "LloydMaxQuantizer", "ModelMismatchWarning", "QuantizedArray",
            "SplineCompandingQuantizer", "backend", "design", "load", "load_arrays", "quantize",
            "save_arrays", "sqnr", "compare", "to_c",
        },
        "skquant.design": {
            "SplineCodebook", "a_law", "lloyd_max", "mu_law", "optimal_compander",
            "spline_compander", "uniform",
        },
        "skquant.hdf5": {"PLUGIN_PATH", "Quantize"},
        "skquant.plot": {
            "cells", "compressor", "knot_search", "sqnr_vs_bits", "sqnr_vs_variance", "tradeoff",
        },
        "skquant.zarr": {"QuantizeCodec"},
    }  # fmt: skip


def imported_by(code):
    heavy = "{'scipy', 'sklearn'} & set(sys.modules)"
    result = run(f"import skquant, sys; {code}; print(*sorted({heavy}))")
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_opening_a_file_needs_numpy_alone(tmp_path, g):
    skquant.quantize(g).save(tmp_path / "new.skq")
    paths = [str(tmp_path / "new.skq"), str(Path(__file__).parent / "stored/v1/float32.skq")]
    assert imported_by(f"[skquant.load(path).dequantize() for path in {paths}]") == []


def test_opening_an_archive_needs_numpy_alone(tmp_path, g):
    path = str(tmp_path / "x.skqz")
    skquant.save_arrays(path, {"q": skquant.quantize(g, max_error=0.1), "g": g})
    assert imported_by(f"[a[[3, 1]] for a in skquant.load_arrays({path!r}).values()]") == []


def test_the_archive_code_is_imported_on_first_use():
    check = "import skquant, sys; print('skquant._arrays.archive' in sys.modules)"
    assert run(check).stdout.split() == ["False"]


def test_quantize_does_not_import_scikit_learn():
    assert "sklearn" not in imported_by("skquant.quantize([1.0, 2.0, 4.0])")


def test_lazy_names_are_visible_before_their_first_use():
    check = "assert set(skquant.__all__) <= set(dir(skquant)); from skquant import *; Codebook"
    assert imported_by(check) == ["scipy", "sklearn"]
