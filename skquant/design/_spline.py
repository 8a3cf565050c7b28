"""The quadratic spline h of eq. 1, on x >= 0."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.types import Array


class Spline(NamedTuple):
    knots: Array  # from 0 to x_max
    coef: Array  # rows (r, p, q)
    heights: Array  # segment i inverts the u with heights[i] < u <= heights[i + 1]

    @classmethod
    def from_slopes(cls, knots: Array, slopes: Array) -> "Spline":
        """The smooth spline through 0 and (x_max, x_max), with h' proportional to ``slopes``."""
        widths = np.diff(knots)
        heights = np.append(0, np.cumsum(widths * (slopes[:-1] + slopes[1:]) / 2))
        slopes, heights = slopes * (knots[-1] / heights[-1]), heights * (knots[-1] / heights[-1])
        left = knots[:-1]
        q = np.diff(slopes) / (2 * widths)
        p = slopes[:-1] - 2 * q * left
        return cls(knots, np.column_stack([heights[:-1] - left * (p + q * left), p, q]), heights)

    @property
    def x_max(self) -> float:
        return float(self.knots[-1])

    def __call__(self, x: Array) -> Array:
        """Evaluate h (eq. 1)."""
        r, p, q = self._rows(self.knots, x)
        return r + x * (p + q * x)

    def invert(self, u: Array) -> tuple[Array, Array]:
        """The x on the rising branch where h is ``u``, and h' there; NaN if there is none."""
        r, p, q = self._rows(self.heights, u)
        with np.errstate(invalid="ignore", divide="ignore"):
            slope = np.sqrt(p * p + 4 * q * (u - r))
            # Of the two forms of the root, each cancels where the other does not.
            return np.where(p > 0, 2 * (u - r) / (p + slope), (slope - p) / (2 * q)), slope

    def _rows(self, bounds: Array, values: Array) -> Array:
        return self.coef.T.take(np.searchsorted(bounds[1:-1], values), axis=1)
