"""The package as a whole: its build, its public names and its layers."""

import ast
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

import skquant
from skquant._kernels.dispatch import AVAILABLE

# A module may import from its own layer and those before it.
LAYERS = [["_kernels"], ["_core"], ["design"], ["_arrays", "_estimators"], ["plot", "zarr"]]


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


@pytest.mark.parametrize(("module", "dependency"), [("plot", "matplotlib"), ("zarr", "zarr")])
def test_a_missing_extra_says_what_to_install(module, dependency):
    message = run(
        f"import skquant, sys; sys.modules['{dependency}'] = None; skquant.{module}"
    ).stderr
    assert f"skquant[{module}]: pip install" in message.splitlines()[-1]


def test_public_names():
    """A name can be added here, but never taken away."""
    modules = skquant, skquant.design, skquant.plot, skquant.zarr
    assert {module.__name__: set(module.__all__) for module in modules} == {
        "skquant": {
            "Codebook", "LloydMaxQuantizer", "ModelMismatchWarning", "QuantizedArray",
            "SplineCompandingQuantizer", "backend", "design", "load", "quantize", "sqnr",
        },
        "skquant.design": {
            "SplineCodebook", "lloyd_max", "optimal_compander", "spline_compander", "uniform",
        },
        "skquant.plot": {"cells", "compressor", "knot_search", "sqnr_vs_bits", "sqnr_vs_variance"},
        "skquant.zarr": {"QuantizeCodec"},
    }  # fmt: skip


def test_imports_point_down():
    root = Path(skquant.__file__).parent
    depth = {name: i for i, names in enumerate(LAYERS) for name in names}
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        own = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None), node.names[0].name]
                package, part, *_ = f"{'.'.join(filter(None, names))}.".split(".")
                assert package != "sklearn" or own == "_estimators", path
                assert package != "skquant" or part == own or depth[part] < depth[own], path
