"""The twins of ``c/variable_rate/``, file for file and rounding for rounding.

The C files give the reasons, and ``variable_rate.h`` has a map of them. NaN marks holes throughout,
so callers silence NumPy's floating-point warnings.
"""

from skquant._kernels.twin.variable_rate.encoder.bound_check import find_faults, find_suspects
from skquant._kernels.twin.variable_rate.encoder.compressor import compress, find_beyond
from skquant._kernels.twin.variable_rate.encoder.costs import count_energies
from skquant._kernels.twin.variable_rate.encoder.encode import encode_bands
from skquant._kernels.twin.variable_rate.encoder.probes import (
    count_even_stretches,
    find_phases,
    has_earlier_match,
    tally_sample,
)
from skquant._kernels.twin.variable_rate.encoder.runs import find_runs
from skquant._kernels.twin.variable_rate.encoder.tree_growth import grow_tree
from skquant._kernels.twin.variable_rate.encoder.values import sum_differences, to_numbers
from skquant._kernels.twin.variable_rate.format.decode import decode_bands
from skquant._kernels.twin.variable_rate.format.expander import expand
from skquant._kernels.twin.variable_rate.format.grid import to_values
from skquant._kernels.twin.variable_rate.format.lifting import join_bands, split_bands

__all__ = [
    "compress",
    "count_energies",
    "count_even_stretches",
    "decode_bands",
    "encode_bands",
    "expand",
    "find_beyond",
    "find_faults",
    "find_phases",
    "find_runs",
    "find_suspects",
    "grow_tree",
    "has_earlier_match",
    "join_bands",
    "split_bands",
    "sum_differences",
    "tally_sample",
    "to_numbers",
    "to_values",
]
