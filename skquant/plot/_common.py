"""What the pictures share."""

from typing import Any

from matplotlib.axes import Axes

from skquant._core.checks import WrongTypeError
from skquant._core.codebook import Codebook
from skquant._estimators.spline import SplineCompandingQuantizer


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # which picks a GUI back end, so only when needed

    return pyplot.subplots(layout="constrained")[1]


def codebook_of(quantizer: Any) -> Codebook:
    if isinstance(quantizer, SplineCompandingQuantizer):
        quantizer._check_fitted()
        return quantizer.codebook_
    if not isinstance(quantizer, Codebook):
        raise WrongTypeError(
            "Expected a codebook or a fitted SplineCompandingQuantizer, got "
            f"{type(quantizer).__name__}."
        )
    return quantizer
