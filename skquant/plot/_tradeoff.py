"""What each size buys, on the user's own array."""

import math
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from skquant._arrays.container.header import real_parts
from skquant._arrays.quantize import quantize
from skquant._arrays.source import Source
from skquant._arrays.survey import survey
from skquant._kernels.types import Array
from skquant._plumbing.errors import ModelMismatchWarning
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import read_input
from skquant._theory.metrics import sqnr
from skquant.plot._common import axes_or_new

_LARGEST_SAMPLE = 1 << 19
_STRETCHES = 4  # along an axis that is cut
_BUDGETS = (0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8)


@default_errstate
def tradeoff(x: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw SQNR against bits per value for an array, at fixed and at variable rate.

    Each point is a real call of `skquant.quantize`, with ``bits`` or ``max_bits``. Every byte
    is counted, and the SQNR is about the mean.

    Parameters
    ----------
    x : array-like of any shape
        Of more than half a million values, a few evenly spread stretches are used.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    source = Source(_sample_of(x), None)
    sample = source.box((...,)).reshape(source.shape)
    ordinary = _ordinary_places(source, sample)
    parts = 2 if sample.dtype.kind == "c" else 1

    def point(**mode: Any) -> tuple[float, float]:
        with warnings.catch_warnings():
            # One warning of mixed units is enough, at a size that people use.
            if mode != {"max_bits": 4 * parts}:
                warnings.simplefilter("ignore", ModelMismatchWarning)
            q = quantize(sample, **mode)
        return q.bits_per_value, _sqnr_about_mean(sample[ordinary], q.dequantize()[ordinary])

    smallest = point(min_sqnr=0)[0]
    budgets = [budget * parts for budget in _BUDGETS if budget * parts > smallest]
    variable = [point(max_bits=budget) for budget in budgets or [smallest + 1]]
    ax = axes_or_new(ax)
    (line,) = ax.plot(*np.transpose(variable), "o-", label="variable rate (max_bits)")
    ax.plot(
        *np.transpose([point(bits=bits) for bits in range(1, 9)]), "s-", label="fixed rate (bits)"
    )
    if lossless := [bits for bits, decibels in variable if decibels == math.inf]:
        ax.axvline(lossless[0], color=line.get_color(), linestyle=":", label="lossless")
    ax.set(xlabel="bits per value", ylabel="SQNR about the mean (dB)")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _sample_of(x: Any) -> Array:
    """Stretches of the longest axes. They keep most neighbours together, as the coder needs."""
    values, mask = read_input(x, "x", lazy=True)
    kept = list(values.shape)
    while math.prod(kept) > _LARGEST_SAMPLE:
        kept[kept.index(max(kept))] = max(kept) * 3 // 4
    places = []
    for length, count in zip(values.shape, kept, strict=True):
        stretch = np.arange(count) * _STRETCHES // max(count, 1)
        places.append(np.arange(count) + (length - count) * (2 * stretch + 1) // (2 * _STRETCHES))
    if not isinstance(values, np.ndarray):  # Dask takes one list of positions at a time
        for axis, positions in enumerate(places):
            values = values[(slice(None),) * axis + (positions,)]
        return values.compute()
    index = np.ix_(*places)
    return values[index] if mask is None else np.ma.array(values[index], mask=mask[index])


def _ordinary_places(source: Source, sample: Array) -> Array:
    extents = survey(source, 1)
    if all(extent.low == extent.high for extent in extents):
        raise ValueError("x has no spread beside its markers: it is always stored exactly.")
    ordinary = np.isfinite(sample)
    for part, extent in zip(real_parts(sample), extents, strict=True):
        ordinary &= ~np.isin(part, extent.markers)
    return ordinary


def _sqnr_about_mean(values: Array, decoded: Array) -> float:
    wide = (
        values.astype(np.promote_types(values.dtype, np.float64)) / 2
    )  # so that nothing overflows
    mean = np.sum(wide / len(wide))
    return sqnr(wide - mean, decoded.astype(wide.dtype) / 2 - mean)
