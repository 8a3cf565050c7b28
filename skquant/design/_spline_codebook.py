"""A codebook that remembers the spline it came from."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skquant._kernels.types import Array
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import as_real_array
from skquant._theory.codebook import Codebook, designed_codebook, distribution_of, frozen
from skquant.design._asymptotic import asymptotic_sqnr, step_size
from skquant.design._spline import Spline


class SplineCodebook(Codebook):
    """A `Codebook` whose thresholds are the inverse of a spline h on a uniform grid.

    `spline_compander` makes one. Below four levels the spline is nominal: there are too
    few thresholds to shape it.
    """

    __module__ = "skquant.design"

    _knots: Array
    _coef: Array
    _heights: Array

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Use skquant.design.spline_compander to make a SplineCodebook.")

    @classmethod
    def _from_spline(
        cls, spline: Spline, halves: tuple[Array, Array], distribution: Any, pieces: Array
    ) -> "SplineCodebook":
        """``pieces`` has rows (start, p, q) of a continuous h with the same thresholds."""
        step = step_size(max(len(halves[1]), 3), spline.x_max)
        codebook = designed_codebook(cls, halves, distribution, pieces / [1, step, step])
        codebook._knots, codebook._coef, codebook._heights = map(frozen, spline)
        return codebook

    @property
    def _spline(self) -> Spline:
        return Spline(self._knots, self._coef, self._heights)

    @property
    def knots(self) -> Array:
        """The L + 1 ends of the segments, from 0 to `x_max`."""
        return self._knots.view()

    @property
    def x1(self) -> float:
        """The end of the first segment, ``knots[1]``."""
        return float(self._knots[1])

    @property
    def x_max(self) -> float:
        """The end of the last segment, and the last threshold."""
        return float(self._knots[-1])

    @property
    def coef(self) -> Array:
        """Shape (L, 3): on segment i, ``h(x) = r + p x + q x**2`` with ``r, p, q = coef[i]``."""
        return self._coef.view()

    @default_errstate
    def compress(self, x: ArrayLike) -> Array:
        """The compressor h, an odd function. Beyond `x_max` it goes on as a straight line."""
        x = as_real_array(x, "x").astype(np.float64)
        inside = np.minimum(np.abs(x), self.x_max)
        return np.sign(x) * (self._spline(inside) + (np.abs(x) - inside) * self._end_slope())

    @default_errstate
    def expand(self, u: ArrayLike) -> Array:
        """The inverse of `compress`, an odd function.

        The paper's h jumps at zero and at each knot, and has no inverse right beside them.
        """
        u = as_real_array(u, "u").astype(np.float64)
        inside = np.minimum(np.abs(u), self._spline(self._knots[-1]))
        x, _ = self._spline.invert(inside)
        return np.sign(u) * (x + (np.abs(u) - inside) / self._end_slope())

    @default_errstate
    def asymptotic_sqnr(self) -> float:
        """The paper's estimate of the SQNR in dB (eqs. 12, 15 and 16); `sqnr` is exact.

        Raises
        ------
        ValueError
            Unless the source is Gaussian and ``n_levels`` is even and at least 4.
        """
        if distribution_of(self) != "gaussian" or self.n_levels % 2 or self.n_levels < 4:
            raise ValueError(
                "The paper's estimate needs a Gaussian source and an even n_levels of at "
                "least 4. Use sqnr(), which is exact."
            )
        return asymptotic_sqnr(self._spline, self.n_levels)

    def _end_slope(self) -> float:
        _, p, q = self._coef[-1]
        return float(p + 2 * q * self.x_max)

    def __repr__(self) -> str:
        return (
            f"SplineCodebook(n_levels={self.n_levels}, n_segments={len(self._coef)}, "
            f"x1={self.x1:.4g}, x_max={self.x_max:.4g})"
        )
