"""The twins of ``c/variable_rate/``, rounding for rounding. The C files give the reasons.

NaN marks holes throughout, so callers silence NumPy's floating-point warnings.
"""

from skquant._kernels.twin.variable_rate.bands import decode_bands, encode_bands
from skquant._kernels.twin.variable_rate.costs import count_energies
from skquant._kernels.twin.variable_rate.grid import (
    find_faults,
    find_suspects,
    sum_differences,
    to_numbers,
    to_values,
)
from skquant._kernels.twin.variable_rate.tree import grow_tree, join_bands, split_bands

__all__ = [
    "count_energies",
    "decode_bands",
    "encode_bands",
    "find_faults",
    "find_suspects",
    "grow_tree",
    "join_bands",
    "split_bands",
    "sum_differences",
    "to_numbers",
    "to_values",
]
