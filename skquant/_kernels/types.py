"""The arguments that the C kernels and their twins share. See also ``c/types.h``."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]

SAW_NAN = 1
SAW_INFINITY = 2
MAX_TERMS = 16
VALUES_AT_AN_END = 6
LARGEST_BFLOAT16 = float.fromhex("0x1.fep127")


class Features(NamedTuple):
    """Per-feature parameters of a C-contiguous matrix."""

    mean: Array
    scale: Array
    tables: Array  # thresholds or levels: one row for all, or one per feature
    in_rows: bool = False  # the matrix is transposed
    # Tables of different lengths lie end to end in one row. These int32 rows (start, length) then
    # locate each feature's.
    spans: Array | None = None


class ErrorSums(NamedTuple):
    """The rows that `error_sums` adds to, with a value for each column."""

    squared_errors: Array
    weight_present: Array  # only with weights
    n_missing: Array
    n_inexact: Array  # only for float64, where a square may underflow
    deviations: Array  # these two as `column_sums` gives them, and only with a centre
    squared_deviations: Array


class Guide(NamedTuple):
    """A spline that gives the distance of z from the middle of the codes, in cells."""

    terms: Array  # float32 rows (end, p, q), to be summed as m (p + q m) with m = min(|z|, end)
    margin: float  # bounds the error of a float32 evaluation
    raw_thresholds: bool  # the thresholds are in the units of x, not of z


class Guides(NamedTuple):
    """The guides of several codebooks, whose thresholds are all in units of z."""

    terms: Array  # float32, a row for each guide: its terms end to end, and then zeros
    margins: Array  # float32
    chosen: Array  # uint8: each feature's guide
