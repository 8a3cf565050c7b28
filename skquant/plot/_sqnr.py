"""Pictures of the SQNR against a parameter."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.special import entr

from skquant import design
from skquant._plumbing.arguments import check_integer
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import as_real_array
from skquant._theory import quadrature
from skquant._theory.codebook import law_of, variance_of
from skquant._theory.sources import GAUSSIAN, Source, as_source
from skquant.design._paper import paper_codebook
from skquant.plot._common import axes_or_new, codebook_of

_SQNR_LABEL = "SQNR (dB)"
_MOST_BITS_OF_PAPER = 8  # beyond that, its two segments are not invertible


@default_errstate
def knot_search(n_levels: int = 16, *, ax: Axes | None = None) -> Axes:
    """Draw the paper's Fig. 1: its estimate of the SQNR against x1, and the exact SQNR.

    Parameters
    ----------
    n_levels : int, default=16
        Even, and at least 4.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        Knots at which the spline is not invertible leave gaps.
    """
    best = design.spline_compander(n_levels, method="paper")
    knots = np.union1d(np.linspace(best.x_max / 2, best.x_max, 300)[:-1], [best.x1])
    curves = np.full((len(knots), 2), np.nan)
    for row, knot in zip(curves, knots, strict=True):
        with suppress(ValueError):
            codebook = paper_codebook(np.array([0, knot, best.x_max]), best.n_levels)
            row[:] = codebook.asymptotic_sqnr(), codebook.sqnr()

    ax = axes_or_new(ax)
    (line,) = ax.plot(knots, curves[:, 0], label="estimate (eqs. 12 and 15)")
    ax.plot(knots, curves[:, 1], label="exact")
    ax.axhline(design.lloyd_max(n_levels).sqnr(), color="0.3", linestyle=":", label="Lloyd-Max")
    chosen = f"chosen, x1 = {best.x1:.2f}"
    ax.plot(best.x1, best.asymptotic_sqnr(), "o", color=line.get_color(), label=chosen)
    ax.set(xlabel="knot x1", ylabel=_SQNR_LABEL, title=f"The paper's search, {n_levels} levels")
    ax.legend()
    return ax


@default_errstate
def sqnr_vs_bits(
    bits: int | Iterable[int] = range(1, 9),
    *,
    distribution: Any = "gaussian",
    ax: Axes | None = None,
) -> Axes:
    """Draw the paper's Fig. 2, with the baselines and Shannon's bound. All figures are exact.

    Parameters
    ----------
    bits : int or iterable of int, default=1 to 8
        Bits per sample, from 1 to 16.
    distribution : "gaussian", "laplace" or frozen scipy.stats distribution
        The paper's method is drawn for a Gaussian, from 2 to 8 bits.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    rates = sorted(
        {
            check_integer("bits", rate, 1, 16)
            for rate in (bits if isinstance(bits, Iterable) else [bits])
        }
    )
    if not rates:
        raise ValueError("bits is empty.")
    source = as_source(distribution)

    def curve(designer: Any, rates: list[int], **options: str) -> tuple[list[int], list[float]]:
        return rates, [designer(2**r, distribution=distribution, **options).sqnr() for r in rates]

    ax = axes_or_new(ax)
    ax.plot(rates, [_shannon_bound(source, r) for r in rates], "k:", label="Shannon's bound")
    ax.plot(*curve(design.lloyd_max, rates), color="0.75", linewidth=5, label="Lloyd-Max")
    ax.plot(*curve(design.optimal_compander, rates), "k+", ms=11, label="optimal compander")
    ax.plot(*curve(design.spline_compander, rates), "o-", ms=4, label="spline, refined")
    if source == GAUSSIAN:
        in_range = [rate for rate in rates if 2 <= rate <= _MOST_BITS_OF_PAPER]
        paper = curve(design.spline_compander, in_range, method="paper")
        ax.plot(*paper, "x", label="spline, paper")
    ax.plot(*curve(design.uniform, rates), "s--", ms=4, label="best uniform")
    ax.set(xlabel="bits per sample", ylabel=_SQNR_LABEL, xticks=rates)
    ax.legend(loc="upper left")
    return ax


@default_errstate
def sqnr_vs_variance(
    quantizer: Any,
    variance: ArrayLike | None = None,
    *,
    distribution: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the exact SQNR on a source whose variance is not the design's.

    To compare designs, such as a spline and `skquant.design.mu_law`, draw each on the same axes.

    Parameters
    ----------
    quantizer : Codebook or fitted SplineCompandingQuantizer
        An estimator is drawn at unit variance, as its ``codebook_`` is.
    variance : 1-D array-like, optional
        By default, from a hundredth of the design's variance to a hundred times it.
    distribution : "gaussian", "laplace" or frozen scipy.stats distribution, optional
        By default, the one that the codebook was designed for.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    codebook = codebook_of(quantizer)
    designed = variance_of(codebook)
    if variance is None:
        variance = designed * np.logspace(-2, 2, 161)
    variances = np.sort(as_real_array(variance, "variance"), axis=None)
    decibels = codebook.sqnr(distribution, variances)
    label = ", ".join(filter(None, [law_of(codebook), f"{codebook.n_levels} levels"]))

    ax = axes_or_new(ax)
    (line,) = ax.semilogx(variances, decibels, label=label)
    ax.plot(designed, codebook.sqnr(distribution), "o", color=line.get_color())
    ax.set(xlabel="variance of the source (dot: the design's)", ylabel=_SQNR_LABEL)
    ax.legend()
    return ax


def _shannon_bound(source: Source, bits: int) -> float:
    """An SQNR that no coder can beat. Only for a Gaussian can it be reached at every rate."""
    left, right = source.panels[:-1], source.panels[1:]
    entropy = 2 * quadrature.integrate(lambda x: entr(source.pdf(x)), left, right).sum()
    return float(10 * np.log10(4.0**bits * 2 * np.pi * np.exp(1 - 2 * entropy)))
