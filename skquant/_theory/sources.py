"""Symmetric source distributions at unit variance, and integrals over their cells."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError
from skquant._theory import quadrature


@dataclass(frozen=True)
class Source:
    """A density on x >= 0. Sources with equal keys share their cached designs."""

    key: Hashable
    distribution: Any = field(compare=False)  # a name, or a frozen SciPy distribution
    pdf: Callable[[Array], Array] = field(compare=False)
    edge: float = field(default=math.inf, compare=False)  # where the support ends

    @cached_property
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
    """Eq. 5."""
    return np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


def _laplace_pdf(x: Array) -> Array:
    return np.exp(-math.sqrt(2) * x) / math.sqrt(2)


GAUSSIAN = Source("gaussian", "gaussian", _gaussian_pdf)
LAPLACE = Source("laplace", "laplace", _laplace_pdf)


def as_source(distribution: Any) -> Source:
    if isinstance(distribution, str) and distribution in ("gaussian", "laplace"):
        return GAUSSIAN if distribution == "gaussian" else LAPLACE
    family = getattr(distribution, "dist", None)
    if isinstance(family, stats.rv_discrete):
        raise ValueError(
            f"distribution must be continuous, but {family.name} is discrete and has no density "
            "to design for. LloydMaxQuantizer fits discrete data."
        )
    if not isinstance(family, stats.rv_continuous):
        raise WrongTypeError(
            "distribution must be 'gaussian', 'laplace' or a frozen scipy.stats distribution "
            f"such as scipy.stats.t(5), got {distribution!r}."
        )
    if np.ndim(distribution.support()[0]) or np.isnan(distribution.support()[0]):
        raise ValueError(f"The parameters of distribution ({family.name}) must be valid scalars.")
    if type(family) is type(stats.norm):
        return GAUSSIAN
    if type(family) is type(stats.laplace):
        return LAPLACE
    return _standardised(distribution)


def _standardised(distribution: Any) -> Source:
    family = distribution.dist
    # Location and scale would only be divided out again, at a cost in precision.
    shapes = distribution.args[: family.numargs]
    named = {k: v for k, v in distribution.kwds.items() if k not in ("loc", "scale")}
    mean, variance = map(float, family.stats(*shapes, **named, moments="mv"))
    if not 0 < variance < math.inf:
        raise ValueError(
            f"distribution must have a finite variance, but this {family.name} has none, so "
            "every quantizer's mean squared error would be infinite."
        )
    deviation = math.sqrt(variance)
    distances = deviation * np.array([0, 0.1, 0.3, 0.7, 1.3, 2.1, 3.4, 5.5])
    below = family.cdf(mean - distances, *shapes, **named)
    if not np.allclose(below, family.sf(mean + distances, *shapes, **named), 1e-6, 1e-8):
        raise ValueError(
            f"distribution must be symmetric, as the codebook is, but this {family.name} is "
            "asymmetric. LloydMaxQuantizer fits skewed data."
        )

    def pdf(x: Array) -> Array:
        with np.errstate(all="ignore"):
            density = deviation * family.pdf(mean + deviation * x, *shapes, **named)
        return np.nan_to_num(density, posinf=0)

    # A user's own family may hold data that its name and shapes do not show.
    built_in = type(getattr(stats, str(family.name), None)) is type(family)
    parameters = (*map(float, shapes), *((k, float(v)) for k, v in sorted(named.items())))
    key = (family.name, parameters) if built_in else object()
    edge = (float(family.support(*shapes, **named)[1]) - mean) / deviation
    source = Source(key, family(*shapes, **named), pdf, edge)
    mass, _, power = 2 * source.cell_moments(np.zeros(1), np.zeros(1))[:, 0]
    if not (abs(mass - 1) < 1e-4 and abs(power - 1) < 1e-4):
        raise ValueError(
            f"The density of this {family.name} cannot be integrated accurately: it is periodic, "
            "too sharply peaked, or of almost infinite variance. LloydMaxQuantizer needs no model."
        )
    return source
