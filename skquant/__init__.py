"""Scalar quantization in scikit-learn's style."""

from importlib import import_module as _import_module

from skquant import design
from skquant._arrays.quantize import quantize
from skquant._arrays.quantized_array import QuantizedArray, load
from skquant._core.codebook import Codebook
from skquant._core.metrics import sqnr
from skquant._core.mismatch import ModelMismatchWarning
from skquant._estimators.lloyd_max import LloydMaxQuantizer
from skquant._estimators.spline import SplineCompandingQuantizer
from skquant._kernels.dispatch import backend

__version__ = "0.1.0"

__all__ = [
    "Codebook",
    "LloydMaxQuantizer",
    "ModelMismatchWarning",
    "QuantizedArray",
    "SplineCompandingQuantizer",
    "backend",
    "design",
    "load",
    "quantize",
    "sqnr",
]


def __getattr__(name: str) -> object:
    """Import the modules that need an optional dependency when they are first used."""
    if name in ("plot", "zarr"):
        return _import_module(f"skquant.{name}")
    raise AttributeError(f"module 'skquant' has no attribute {name!r}")
