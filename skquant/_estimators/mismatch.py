"""The warning for data that the spline's model does not fit."""

from functools import partial
from typing import Any

from skquant._estimators import measure
from skquant._estimators.base import column_label
from skquant._estimators.coder import BaseCoder
from skquant._kernels.types import Array
from skquant._theory.moments import Moments

_MOST_COLUMNS_NAMED = 3


def measure_errors(coder: BaseCoder, matrix: Any, weights: Any) -> Moments:
    return measure.measure(partial(measure.error, coder), matrix, weights, coder.n_threads)


def mismatch_message(X: Any, score: float, promised: float, by_column: Array, worst: Array) -> str:
    """``by_column`` is each column's SQNR, and ``worst`` lists those that fall short, by harm."""
    named = ", ".join(
        f"{column_label(X, column)} ({by_column[column]:.1f} dB)"
        for column in worst[:_MOST_COLUMNS_NAMED].tolist()
    )
    return (
        f"The data gets {score:.1f} dB where the model promises {promised:.1f} dB. "
        + (f"Worst columns: {named}. " if named else "")
        + "Use LloydMaxQuantizer for skewed, multimodal or discrete columns, a heavier-tailed "
        "distribution such as 'laplace' for symmetric ones, or skquant.quantize for an array "
        "in one unit. If you set mean or variance, check them."
    )
