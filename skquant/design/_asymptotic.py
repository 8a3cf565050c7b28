"""The paper's estimate of the SQNR, for a Gaussian and even N."""

import math

import numpy as np

from skquant._kernels.types import Array
from skquant._theory.sources import GAUSSIAN
from skquant.design._spline import Spline


def step_size(n_levels: int, x_max: float) -> float:
    """The step of the uniform grid in the compressed range (eq. 11)."""
    return 2 * x_max / (n_levels - 2)


def granular_levels(spline: Spline, n_levels: int) -> tuple[Array, Array]:
    """Eqs. 9 and 10 on one grid, which rounds eq. 8; also h' at each level."""
    return spline.invert((np.arange(n_levels // 2 - 1) + 0.5) * step_size(n_levels, spline.x_max))


def asymptotic_sqnr(spline: Spline, n_levels: int) -> float:
    x_max = spline.x_max
    levels, slopes = granular_levels(spline, n_levels)
    cell_lengths = step_size(n_levels, x_max) / slopes  # the second eq. 11
    terms = GAUSSIAN.pdf(levels) / slopes**2 * cell_lengths
    granular = 2 * x_max**2 / (3 * (n_levels - 2) ** 2) * terms.sum()  # eq. 12
    overload = math.sqrt(2 / math.pi) / x_max**3 * math.exp(-(x_max**2) / 2)  # eq. 15
    return -10 * math.log10(granular + overload)  # eq. 16
