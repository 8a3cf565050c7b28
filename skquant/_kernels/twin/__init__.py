"""Every kernel in plain NumPy: the interface, the specification and the fallback."""

from skquant._kernels.twin.coding import decode, encode_search, encode_spline, widen
from skquant._kernels.twin.dequantize import dequantize_groups, dequantize_listed
from skquant._kernels.twin.lines import line_sums
from skquant._kernels.twin.moments import column_sums, error_sums, weighted_sums
from skquant._kernels.twin.narrow import narrow
from skquant._kernels.twin.packing import pack, unpack
from skquant._kernels.twin.partition import penalised_partition
from skquant._kernels.twin.quantize import quantize_groups
from skquant._kernels.twin.survey import find_ends
from skquant._kernels.twin.variable_rate import (
    count_energies,
    decode_bands,
    encode_bands,
    find_faults,
    find_suspects,
    grow_tree,
    join_bands,
    split_bands,
    sum_differences,
    to_numbers,
    to_values,
)

__all__ = [
    "column_sums",
    "count_energies",
    "decode",
    "decode_bands",
    "dequantize_groups",
    "dequantize_listed",
    "encode_bands",
    "encode_search",
    "encode_spline",
    "error_sums",
    "find_ends",
    "find_faults",
    "find_suspects",
    "grow_tree",
    "join_bands",
    "line_sums",
    "narrow",
    "pack",
    "penalised_partition",
    "quantize_groups",
    "split_bands",
    "sum_differences",
    "to_numbers",
    "to_values",
    "unpack",
    "weighted_sums",
    "widen",
]
