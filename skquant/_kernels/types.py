"""The arguments that the C kernels and their twins share. See also ``c/kernels.h``."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]

SAW_NAN = 1
SAW_INFINITY = 2
MAX_TERMS = 16


class Features(NamedTuple):
    """Per-feature parameters of a C-contiguous matrix."""

    mean: Array
    scale: Array
    tables: Array  # thresholds or levels: one row for all, or one per feature
    in_rows: bool = False  # the matrix is transposed


class Guide(NamedTuple):
    """A spline that gives the distance of z from the middle of the codes, in cells."""

    terms: Array  # float32 rows (end, p, q), to be summed as m (p + q m) with m = min(|z|, end)
    margin: float  # bounds the error of a float32 evaluation
    raw_thresholds: bool  # the thresholds are in the units of x, not of z
