"""From a plane's numbers to the array's values. All arrays are flat, and NaN passes through."""

import numpy as np

from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Grid


def to_values(numbers: Array, grid: Grid, values: Array) -> None:
    """Write the values that the numbers stand for, by the formula of `Grid`."""
    values[...] = clamped(steps_of(numbers, grid) * grid.step, grid.low, grid.high)


def steps_of(numbers: Array, grid: Grid) -> Array:
    """Return how many steps from zero each number stands for."""
    numbers = numbers.astype(np.float64)
    return float(grid.base) + (np.floor(numbers * grid.gain + 0.5) if grid.gain else numbers)


def clamped(values: Array, low: float, high: float) -> Array:
    """Clamp as C does. Between 0 and -0, `np.clip` may choose either."""
    values = np.where(high < values, high, values)
    return np.where(low > values, low, values)
