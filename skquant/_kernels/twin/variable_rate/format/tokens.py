"""A signed index as a token, whose frequency a table gives, and raw bits."""

import numpy as np

from skquant._kernels.types import Array

EXACT_BUCKETS, N_BUCKETS, N_TOKENS = 16, 96, 191
MAX_INDEX = 2**24 - 1

# Each of these has an entry for each token.
BUCKETS = (np.arange(N_TOKENS) + 1) // 2
RAW_BITS = np.where(BUCKETS < EXACT_BUCKETS, 0, BUCKETS // 4 - 2)
LEAST_INDICES = np.where(BUCKETS < EXACT_BUCKETS, BUCKETS, 4 + BUCKETS % 4) << RAW_BITS


def tokens_of(indices: Array, negative: Array) -> Array:
    buckets = np.searchsorted(LEAST_INDICES[0::2], indices, side="right") - 1
    return 2 * buckets - (negative & (indices > 0))
