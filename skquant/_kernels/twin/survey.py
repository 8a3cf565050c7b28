"""The distinct values at the two ends of an array, as in ``c/survey/``."""

import numpy as np

from skquant._kernels.types import VALUES_AT_AN_END, Array


def find_ends(x: Array, ends: Array) -> int:
    """Write the least and the greatest distinct finite values, ascending. Returns how many.

    ``ends`` has the type of ``x``, and room for `VALUES_AT_AN_END` of each. Zero has no sign.
    """
    ordered = np.sort(x[np.isfinite(x)])
    distinct = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
    if len(distinct) > len(ends):
        distinct = np.append(distinct[:VALUES_AT_AN_END], distinct[-VALUES_AT_AN_END:])
    ends[: len(distinct)] = distinct + 0
    return len(distinct)
