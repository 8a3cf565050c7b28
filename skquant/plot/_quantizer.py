"""Pictures of one quantizer."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from skquant._estimators.base import (
    BaseQuantizer,
    feature_codebook,
    matching_matrix,
    require_fitted,
)
from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_integer
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import as_real_array, column_names, is_table, read_input
from skquant._theory.codebook import Codebook, distribution_of
from skquant._theory.sources import as_source
from skquant.design import SplineCodebook
from skquant.design._compressor import CubeRootIntegral, optimal_compressor
from skquant.plot._common import axes_or_new, codebook_of

_MOST_CELLS_DRAWN = 256


@default_errstate
def compressor(quantizer: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the spline h and its knots, beside the optimal compressor c of eq. 4.

    Parameters
    ----------
    quantizer : SplineCodebook or fitted SplineCompandingQuantizer
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    codebook = codebook_of(quantizer)
    if not isinstance(codebook, SplineCodebook):
        raise WrongTypeError("This codebook has no spline. Pass one from design.spline_compander.")
    x = np.union1d(np.linspace(0, codebook.x_max, 400), codebook.knots)
    integral = CubeRootIntegral(as_source(distribution_of(codebook)))

    ax = axes_or_new(ax)
    optimal = optimal_compressor(integral, codebook.x_max, x)
    ax.plot(x, optimal, color="0.75", linewidth=5, label="optimal c (eq. 4)")
    (line,) = ax.plot(x, codebook.compress(x), label="spline h")
    knots = codebook.knots
    ax.plot(knots, codebook.compress(knots), "o", color=line.get_color(), label="knots")
    ax.set(xlabel="input (standard deviations)", ylabel="compressed value")
    ax.set_title(
        f"{codebook.n_levels} levels, x1 = {codebook.x1:.2f}, x_max = {codebook.x_max:.2f}"
    )
    ax.legend(loc="lower right")
    return ax


@default_errstate
def cells(
    quantizer: Any, x: ArrayLike, *, feature: int | str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw thresholds and levels over a histogram of data, with what is clipped in red.

    Parameters
    ----------
    quantizer : Codebook, or any fitted estimator of skquant
    x : array-like or data frame
        For a codebook, values of any shape in its units. For an estimator, a table like
        the one that it was fitted on, or just the feature's values.
    feature : int or str, optional
        The position or name of the estimator's column to draw. By default, the one that a
        series is named after, or else the first.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        Counts are on a log scale, so that the tails show. Of more than 256 cells, an
        evenly spaced selection is drawn.
    """
    if isinstance(quantizer, BaseQuantizer):
        codebook, values, label = _one_feature(quantizer, x, feature)
    elif feature is not None:
        raise ValueError("feature is for estimators. With a codebook, pass that column as x.")
    else:
        codebook, values, label = codebook_of(quantizer), as_real_array(x, "x"), "value"
    values = values[np.isfinite(values)].astype(np.float64)
    if not values.size:
        raise ValueError("x has no finite value to draw.")
    lowest, highest = codebook.levels.min(), codebook.levels.max()
    clipped = (values < lowest) | (values > highest)

    ax = axes_or_new(ax)
    ax.hist(
        [values[~clipped], values[clipped]],
        bins=_bin_edges(min(lowest, values.min()), max(highest, values.max())),
        stacked=True,
        log=True,
        color=["0.8", "tab:red"],
        label=["data", f"beyond the end levels ({clipped.mean():.1%})"],
    )
    across = ax.get_xaxis_transform()
    thresholds, levels = _thinned(codebook.thresholds), _thinned(codebook.levels)
    ax.vlines(thresholds, 0, 1, "0.4", linewidth=0.5, transform=across, label="thresholds")
    ax.plot(levels, np.full(len(levels), 0.02), "^", ms=5, transform=across, label="levels")
    ax.set_ylim(0.5, 4 * ax.get_ylim()[1])
    ax.set_xlabel(label, parse_math=False, usetex=False)  # a column's name is only text
    ax.set_ylabel("count")
    ax.legend(loc="upper right", fontsize="small", framealpha=1)
    return ax


def _one_feature(
    quantizer: BaseQuantizer, x: Any, feature: int | str | None
) -> tuple[Codebook, Array, str]:
    require_fitted(quantizer)
    is_matrix = is_table(x) or read_input(x, "x", lazy=True).values.ndim != 1
    table = matching_matrix(quantizer, x) if is_matrix else None
    names = column_names(x) if is_table(x) else list(getattr(quantizer, "feature_names_in_", []))
    if feature is None:
        is_named = not is_matrix and names and getattr(x, "name", None)
        feature = x.name if is_named else 0
    if isinstance(feature, str):
        if feature not in names:
            raise ValueError(f"There is no feature named {feature!r}.")
        feature = names.index(feature)
    width = getattr(quantizer, "n_features_in_", 1) if table is None else table.shape[1]
    column = check_integer("feature", feature, 0, width - 1)
    values = as_real_array(x if table is None else table[:, column], "x")
    label = str(names[column]) if names else f"feature {column}"
    return feature_codebook(quantizer, column), values, label


def _bin_edges(low: float, high: float) -> list[float]:
    if max(-low, high) > 1e300:
        raise ValueError("The values are too large for an axis. Drop or rescale them.")
    padding = 0 if high > low else max(abs(low), 1) / 2
    return list(np.unique(np.linspace(low - padding, high + padding, 81)))


def _thinned(values: Array) -> Array:
    count = min(len(values), _MOST_CELLS_DRAWN)
    return values[np.linspace(0, len(values) - 1, count).round().astype(int)]
