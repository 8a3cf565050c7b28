"""Symmetric source distributions at unit variance, and integrals over their cells."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skquant._kernels.types import Array
from skquant._plumbing.caching import cached
from skquant._plumbing.errors import warn_mismatch
from skquant._theory import quadrature
from skquant._theory.distributions import Density, density_of, stated_moments


@dataclass(frozen=True)
class Source:
    """A density on x >= 0. Sources with equal keys share their cached designs."""

    key: Hashable
    distribution: Any = field(compare=False)  # a name, or a SciPy distribution
    pdf: Callable[[Array], Array] = field(compare=False)
    edge: float = field(default=math.inf, compare=False)  # where the support ends

    @cached
    def panels(self) -> Array:
        """Breakpoints, from 0 to where nothing is left, between which the pdf is smooth."""
        return quadrature.smooth_panels(self.pdf, self.edge)

    def cell_moments(self, starts: Array, about: Array) -> Array:
        """Integrals of ``(x - about) ** k * pdf(x)``, k = 0, 1, 2, over each cell.

        ``starts`` begins at 0, and the last cell is unbounded. Integrating each cell
        about a point near it avoids the cancellation of a difference of moments.
        """
        points = np.sort(np.concatenate([np.minimum(starts, self.panels[-1]), self.panels]))
        cell = np.searchsorted(starts, points[:-1], side="right") - 1
        x, weights = quadrature.nodes(points[:-1], points[1:])
        term, distance = weights * self.pdf(x), x - about[cell]
        term[:, points[:-1] == points[1:]] = 0  # a density may be infinite at a breakpoint
        moments = np.empty((3, len(starts)))
        for power in range(3):
            moments[power] = np.bincount(cell, term.sum(axis=0), len(starts))
            if power < 2:
                term *= distance
        return moments


def _gaussian_pdf(x: Array) -> Array:
    """The standard Gaussian density (eq. 5)."""
    return np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


def _laplace_pdf(x: Array) -> Array:
    return np.exp(-math.sqrt(2) * x) / math.sqrt(2)


GAUSSIAN = Source("gaussian", "gaussian", _gaussian_pdf)
LAPLACE = Source("laplace", "laplace", _laplace_pdf)


def as_source(distribution: Any) -> Source:
    is_named = isinstance(distribution, str) and distribution in ("gaussian", "laplace")
    density = distribution if is_named else density_of(distribution)
    if isinstance(density, str):
        return GAUSSIAN if density == "gaussian" else LAPLACE
    return _standardised(density)


def unused_scale_message(
    distribution: Any, means: ArrayLike, deviations: ArrayLike | None, tolerance: float = 1e-3
) -> str | None:
    """A warning's opening, if the user moved or scaled ``distribution`` to other than is used.

    ``deviations`` is None where the user has named a variance too, and so expects that to count.
    """
    mean, deviation = stated_moments(distribution)
    unused = []
    if mean is not None:
        spread = deviations if deviations is not None else deviation or 1
        if np.any(np.abs(np.subtract(means, mean)) > np.multiply(tolerance, spread)):
            unused.append(f"its mean of {mean:.6g}")
    if deviation is not None:
        used = deviation if deviations is None else deviations
        if np.any(np.abs(np.subtract(used, deviation)) > tolerance * deviation):
            unused.append(f"its variance of {deviation * deviation:.6g}")
    if not unused:
        return None
    return f"Only the shape of distribution is used, and not {' or '.join(unused)}."


def design_source(distribution: Any) -> Source:
    """Read a design's ``distribution``, with a warning if its location or scale goes unused."""
    source = as_source(distribution)
    if message := unused_scale_message(distribution, 0, 1):
        warn_mismatch(
            message,
            "The design is for mean 0 and variance 1: move it with codebook.scaled(mean, scale).",
        )
    return source


def _standardised(density: Density) -> Source:
    mean, name = density.mean, density.name
    if not 0 < density.variance < math.inf:
        raise ValueError(
            f"distribution must have a finite variance, but this {name} has none, so "
            "every quantizer's mean squared error would be infinite."
        )
    deviation = math.sqrt(density.variance)
    distances = deviation * np.array([0, 0.1, 0.3, 0.7, 1.3, 2.1, 3.4, 5.5])
    if not np.allclose(density.cdf(mean - distances), density.sf(mean + distances), 1e-6, 1e-8):
        raise ValueError(
            f"distribution must be symmetric, as the codebook is, but this {name} is "
            "asymmetric. Fit LloydMaxQuantizer on samples of it."
        )

    def pdf(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(deviation * density.pdf(mean + deviation * x), posinf=0)

    edge = (density.support_end - mean) / deviation
    source = Source(density.key, density.distribution, pdf, edge)
    mass, _, power = 2 * source.cell_moments(np.zeros(1), np.zeros(1))[:, 0]
    if not (abs(mass - 1) < 1e-4 and abs(power - 1) < 1e-4):
        raise ValueError(
            f"The density of this {name} cannot be integrated accurately: it is periodic, "
            "too sharply peaked, or of almost infinite variance. LloydMaxQuantizer needs no model."
        )
    return source
