"""Scalar quantization in scikit-learn's style."""

from typing import TYPE_CHECKING

from skquant._arrays.quantize import quantize
from skquant._arrays.quantized_array import QuantizedArray, load
from skquant._kernels.dispatch import backend
from skquant._plumbing.errors import ModelMismatchWarning
from skquant._plumbing.late_imports import import_late as _import_late
from skquant._theory.metrics import sqnr

__version__ = "0.1.0"

__all__ = [
    "BudgetQuantizer",
    "Codebook",
    "LloydMaxQuantizer",
    "ModelMismatchWarning",
    "QuantizedArray",
    "SplineCompandingQuantizer",
    "backend",
    "compare",
    "design",
    "load",
    "load_arrays",
    "quantize",
    "save_arrays",
    "sqnr",
    "to_c",
]

# SciPy, scikit-learn, zipfile and the extras load slowly, so their users are imported on first use.
_LAZY_MODULES = ("design", "hdf5", "onnx", "plot", "zarr")
_LAZY_NAMES = {
    "BudgetQuantizer": "skquant._estimators.budget",
    "Codebook": "skquant._theory.codebook",
    "LloydMaxQuantizer": "skquant._estimators.lloyd_max",
    "SplineCompandingQuantizer": "skquant._estimators.spline",
    "compare": "skquant._theory.comparison",
    "load_arrays": "skquant._arrays.archive.reading",
    "save_arrays": "skquant._arrays.archive.writing",
    "to_c": "skquant._c_export.header",
}

if TYPE_CHECKING:
    from skquant import design
    from skquant import hdf5 as hdf5
    from skquant import onnx as onnx
    from skquant import plot as plot
    from skquant import zarr as zarr
    from skquant._arrays.archive.reading import load_arrays
    from skquant._arrays.archive.writing import save_arrays
    from skquant._c_export.header import to_c
    from skquant._estimators.budget import BudgetQuantizer
    from skquant._estimators.lloyd_max import LloydMaxQuantizer
    from skquant._estimators.spline import SplineCompandingQuantizer
    from skquant._theory.codebook import Codebook
    from skquant._theory.comparison import compare
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY_MODULES:
            return _import_late(f"skquant.{name}")
        if name not in _LAZY_NAMES:
            raise AttributeError(f"module 'skquant' has no attribute {name!r}")
        globals()[name] = getattr(_import_late(_LAZY_NAMES[name]), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


del TYPE_CHECKING
