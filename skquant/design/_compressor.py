"""The optimal compressor c of eq. 4, for any source."""

import numpy as np

from skquant._kernels.types import Array
from skquant._theory import quadrature
from skquant._theory.sources import Source

# The table has this many points to a panel, which gives Newton's method a close start.
_SUBDIVISIONS = 16


class CubeRootIntegral:
    """The integral of ``pdf ** (1/3)`` from 0, tabulated, and its inverse."""

    def __init__(self, source: Source) -> None:
        self._source = source
        last = len(source.panels) - 1
        positions = np.linspace(0, last, last * _SUBDIVISIONS + 1)
        self._points = np.unique(np.interp(positions, np.arange(last + 1), source.panels))
        parts = quadrature.integrate(self.slope, self._points[:-1], self._points[1:])
        self._values = np.append(0, np.cumsum(parts))
        self.total = float(self._values[-1])

    def slope(self, x: Array) -> Array:
        return np.cbrt(self._source.pdf(x))

    def __call__(self, x: Array) -> Array:
        panel = np.searchsorted(self._points, x, side="right") - 1
        return self._values[panel] + quadrature.integrate(self.slope, self._points[panel], x)

    def inverse(self, values: Array) -> Array:
        x = np.interp(values, self._values, self._points)
        above = np.searchsorted(self._values, values).clip(1, len(self._values) - 1)
        for _ in range(3):  # Newton steps, kept inside the table's interval
            slope = self.slope(x)
            step = np.divide(values - self(x), slope, out=np.zeros_like(x), where=slope > 0)
            x = (x + step).clip(self._points[above - 1], self._points[above])
        return x


def optimal_compressor(integral: CubeRootIntegral, x_max: float, x: Array) -> Array:
    """Evaluate the optimal compressor c (eq. 4) on a vector of x >= 0."""
    values = integral(np.append(x, x_max))
    return x_max * values[:-1] / values[-1]
