"""The arguments that the C kernels and their twins share. See also ``c/kernels.h``."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]

SAW_NAN = 1
SAW_INFINITY = 2
MAX_PIECES = 16


class Features(NamedTuple):
    """Per-feature parameters of a C-contiguous matrix."""

    mean: Array
    scale: Array
    tables: Array  # thresholds or levels: one row for all, or one per feature
    in_rows: bool = False  # the matrix is transposed


class Guide(NamedTuple):
    """A spline from ``|z|`` to the distance from the middle code."""

    pieces: Array  # float32 rows of (start, r, p, q)
    limit: float  # every |z| from here on takes an end code
    margin: float  # bounds the error of a float32 evaluation, in cells
    centre_code: int  # the code of z = 0
    raw_thresholds: bool  # the thresholds are in the units of x, not of z
