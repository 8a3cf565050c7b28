"""The twins of ``c/fixed_rate/``, rounding for rounding."""

from skquant._kernels.twin.fixed_rate.encoder.encode import quantize_groups
from skquant._kernels.twin.fixed_rate.encoder.line_sums import line_sums
from skquant._kernels.twin.fixed_rate.format.decode import dequantize_groups, dequantize_listed
from skquant._kernels.twin.fixed_rate.format.narrow import narrow

__all__ = ["dequantize_groups", "dequantize_listed", "line_sums", "narrow", "quantize_groups"]
