"""The twins of ``c/fixed_rate/``, rounding for rounding."""

from skquant._kernels.twin.fixed_rate.dequantize import dequantize_groups, dequantize_listed
from skquant._kernels.twin.fixed_rate.lines import line_sums
from skquant._kernels.twin.fixed_rate.quantize import quantize_groups

__all__ = ["dequantize_groups", "dequantize_listed", "line_sums", "quantize_groups"]
