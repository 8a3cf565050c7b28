"""Every kernel in plain NumPy: the interface, the specification and the fallback."""

from skquant._kernels.twin.coding import decode, encode_search, encode_spline
from skquant._kernels.twin.dequantize import dequantize_groups
from skquant._kernels.twin.lines import line_sums
from skquant._kernels.twin.moments import column_sums
from skquant._kernels.twin.packing import pack, unpack
from skquant._kernels.twin.partition import penalised_partition
from skquant._kernels.twin.quantize import quantize_groups
from skquant._kernels.twin.survey import find_ends

__all__ = [
    "column_sums",
    "decode",
    "dequantize_groups",
    "encode_search",
    "encode_spline",
    "find_ends",
    "line_sums",
    "pack",
    "penalised_partition",
    "quantize_groups",
    "unpack",
]
