"""Every kernel in plain NumPy: the interface, the specification and the fallback."""

from skquant._kernels.twin import fixed_rate, variable_rate
from skquant._kernels.twin.coding import (
    decode,
    encode_mixed_splines,
    encode_search,
    encode_spline,
    widen,
)
from skquant._kernels.twin.fixed_rate import *  # noqa: F403
from skquant._kernels.twin.moments import column_sums, error_sums, weighted_sums
from skquant._kernels.twin.packing import pack, pack_mixed, unpack, unpack_mixed
from skquant._kernels.twin.partition import penalised_partition
from skquant._kernels.twin.survey import find_ends
from skquant._kernels.twin.variable_rate import *  # noqa: F403

__all__ = [
    "column_sums",
    "decode",
    "encode_mixed_splines",
    "encode_search",
    "encode_spline",
    "error_sums",
    "find_ends",
    "pack",
    "pack_mixed",
    "penalised_partition",
    "unpack",
    "unpack_mixed",
    "weighted_sums",
    "widen",
]
__all__ += fixed_rate.__all__
__all__ += variable_rate.__all__
