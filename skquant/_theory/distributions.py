"""SciPy's two kinds of distribution object, behind one interface."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError

# SciPy does not export the base classes of its newer distributions, so they go by name.
_NEWER_BASES = {"ContinuousDistribution", "DiscreteDistribution", "Mixture"}
# These newer ones take shape parameters only, so their scale is not the user's choice.
_NEWER_WITHOUT_SCALE = {"CustomDistribution", "Logistic"}


class Density(NamedTuple):
    """A continuous distribution, at a location and scale that do not matter."""

    name: str
    key: Hashable  # equal for equal shapes
    distribution: Any  # what a codebook stores, to find this density again
    pdf: Callable[[Array], Array]
    cdf: Callable[[Array], Array]
    sf: Callable[[Array], Array]
    mean: float
    variance: float
    support_end: float


def density_of(distribution: Any) -> Density | str:
    """The density of a SciPy distribution, or "gaussian" or "laplace" if it is one of those."""
    if isinstance(distribution, stats.rv_continuous) and not distribution.numargs:
        distribution = distribution()  # such as `norm`, or an `rv_histogram`
    family, bases = getattr(distribution, "dist", None), _class_names(distribution)
    if isinstance(family, stats.rv_discrete) or "DiscreteDistribution" in bases:
        raise ValueError(
            f"distribution must be continuous, but {_name_of(distribution)} is discrete and has "
            "no density to design for. Fit LloydMaxQuantizer on samples of it."
        )
    if not (isinstance(family, stats.rv_continuous) or bases & _NEWER_BASES):
        raise WrongTypeError(
            "distribution must be 'gaussian', 'laplace' or a frozen scipy.stats distribution "
            f"such as scipy.stats.t(5) or scipy.stats.Normal(), got {distribution!r}. For any "
            "other density, fit LloydMaxQuantizer on samples of it."
        )
    if np.ndim(distribution.support()[0]) or np.isnan(distribution.support()[0]):
        raise ValueError(
            f"The parameters of distribution ({_name_of(distribution)}) must be valid scalars."
        )
    if type(family) is type(stats.norm) or "Normal" in bases:
        return "gaussian"
    if type(family) is type(stats.laplace):
        return "laplace"
    return _of_newer(distribution) if family is None else _of_frozen(distribution)


def stated_moments(distribution: Any) -> tuple[float | None, float | None]:
    """The mean if the user moved the distribution, and the deviation if the user scaled it."""
    family, bases = getattr(distribution, "dist", None), _class_names(distribution)
    if isinstance(family, stats.rv_continuous):
        given = dict(zip(("loc", "scale"), distribution.args[family.numargs :], strict=False))
        given |= distribution.kwds
        is_moved, is_scaled = given.get("loc", 0) != 0, given.get("scale", 1) != 1
        mean = distribution.mean() if is_moved else None
        return mean, distribution.std() if is_scaled else None
    if not bases & _NEWER_BASES or bases & _NEWER_WITHOUT_SCALE:
        return None, None
    mean, deviation = float(distribution.mean()), float(distribution.standard_deviation())
    return mean or None, None if deviation == 1 else deviation


def _of_frozen(distribution: Any) -> Density:
    family = distribution.dist
    # Location and scale would only be divided out again, at a cost in precision.
    shapes = distribution.args[: family.numargs]
    named = {k: v for k, v in distribution.kwds.items() if k not in ("loc", "scale")}
    standard = family(*shapes, **named)
    # A user's own family may hold data that its name and shapes do not show.
    built_in = type(getattr(stats, str(family.name), None)) is type(family)
    parameters = (*map(float, shapes), *((k, float(v)) for k, v in sorted(named.items())))
    key = (family.name, parameters) if built_in else object()
    mean, variance = map(float, standard.stats(moments="mv"))
    functions = standard.pdf, standard.cdf, standard.sf
    return Density(
        family.name, key, standard, *functions, mean, variance, float(standard.support()[1])
    )


def _of_newer(distribution: Any) -> Density:
    with np.errstate(all="ignore"):
        mean, variance = float(distribution.mean()), float(distribution.variance())
    functions = distribution.pdf, distribution.cdf, distribution.ccdf
    end = float(distribution.support()[1])
    return Density(_name_of(distribution), object(), distribution, *functions, mean, variance, end)


def _class_names(distribution: Any) -> set[str]:
    bases = type(distribution).__mro__
    return {base.__name__ for base in bases if base.__module__.startswith("scipy.stats")}


def _name_of(distribution: Any) -> str:
    return str(distribution.dist.name if hasattr(distribution, "dist") else distribution)
