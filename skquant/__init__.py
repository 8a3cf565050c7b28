"""Scalar quantization in scikit-learn's style."""

from skquant import design
from skquant._arrays.quantize import quantize
from skquant._arrays.quantized_array import QuantizedArray, load
from skquant._core.codebook import Codebook
from skquant._core.metrics import sqnr
from skquant._core.mismatch import ModelMismatchWarning
from skquant._estimators.lloyd_max import LloydMaxQuantizer
from skquant._estimators.spline import SplineCompandingQuantizer
from skquant._kernels.dispatch import backend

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
