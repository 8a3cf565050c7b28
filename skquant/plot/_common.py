"""What the pictures share."""

from typing import Any

from matplotlib.axes import Axes

from skquant._estimators.base import require_fitted
from skquant._estimators.spline import SplineCompandingQuantizer
from skquant._plumbing.errors import WrongTypeError
from skquant._theory.codebook import Codebook


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # which picks a GUI back end, so only when needed

    return pyplot.subplots(layout="constrained")[1]


def codebook_of(quantizer: Any) -> Codebook:
    if isinstance(quantizer, SplineCompandingQuantizer):
        require_fitted(quantizer)
        return quantizer.codebook_
    if not isinstance(quantizer, Codebook):
        raise WrongTypeError(
            "Expected a codebook or a fitted SplineCompandingQuantizer, got "
            f"{type(quantizer).__name__}."
        )
    return quantizer
