"""The positive half of a symmetric quantizer whose levels are centroids."""

from dataclasses import dataclass

import numpy as np

from skquant._kernels.types import Array
from skquant._theory.codebook import is_increasing
from skquant._theory.sources import Source


def threshold_fractions(n_levels: int) -> Array:
    """The positive points of the uniform grid of thresholds, as fractions of x_max (eq. 11)."""
    return np.arange(n_levels - 2, 0, -2)[::-1] / max(n_levels - 2, 1)


def mirror(n_levels: int, thresholds: Array, levels: Array) -> tuple[Array, Array]:
    """Both halves, from the positive thresholds and the non-negative levels."""
    if n_levels % 2:
        return np.r_[-thresholds[::-1], thresholds], np.r_[-levels[:0:-1], levels]
    return np.r_[-thresholds[::-1], 0, thresholds], np.r_[-levels[::-1], levels]


@dataclass(frozen=True)
class Cells:
    """A symmetric quantizer's cells above zero. With odd N, the first is half of the middle one."""

    source: Source
    n_levels: int
    thresholds: Array
    levels: Array
    mass: Array
    distortion: float  # of both halves; infinite if a cell is empty or out of order

    @classmethod
    def between(cls, source: Source, n_levels: int, thresholds: Array) -> "Cells":
        starts = np.append(0, thresholds)
        if is_increasing(starts) and starts[-1] < source.panels[-1]:
            mass, first, second = source.cell_moments(starts, about=starts)
            if np.all(mass[1:] > 0):
                shift = np.divide(first, mass, out=np.zeros_like(mass), where=mass > 0)
                shift[: n_levels % 2] = 0
                distortion = 2 * float(np.sum(second - shift * first))
                return cls(source, n_levels, thresholds, starts + shift, mass, distortion)
        return cls(source, n_levels, thresholds, starts, np.zeros_like(starts), np.inf)

    def mirrored(self) -> tuple[Array, Array]:
        if self.distortion == np.inf:
            raise ValueError(
                f"No design with {self.n_levels} levels was found whose cells all lie where the "
                "source has mass. Try other knots or fewer levels, or use LloydMaxQuantizer."
            )
        return mirror(self.n_levels, self.thresholds, self.levels)

    def derivatives(self) -> tuple[Array, Array, Array, Array]:
        """Differentiate a quarter of the distortion with respect to the thresholds.

        Returns the gradient, the diagonal and off-diagonal of the Hessian, and the
        diagonal that fixed levels would give, which is positive and so serves to damp.
        The term in the pdf's slope is left out, as it vanishes at the optimum.
        """
        density = self.source.pdf(self.thresholds)
        below, above = self.thresholds - self.levels[:-1], self.levels[1:] - self.thresholds
        stiffness = density * (below + above)
        mobility = 1 / np.maximum(self.mass, np.finfo(float).tiny)
        mobility[: self.n_levels % 2] = 0
        pull_below, pull_above = density * below, density * above
        diagonal = stiffness - pull_below**2 * mobility[:-1] - pull_above**2 * mobility[1:]
        off_diagonal = -pull_above[:-1] * pull_below[1:] * mobility[1:-1]
        return stiffness * (below - above) / 2, diagonal, off_diagonal, stiffness
