"""The encoder's side of ``rtol``: the logarithm that `expand` undoes, and the tolerance's check."""

import numpy as np

from skquant._kernels.twin.variable_rate.format.expander import polynomial_at
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import Compressor

LOGARITHM_TERMS = (
    2.885390081777927,
    0.9617966939243345,
    0.5770780172463286,
    0.4121984020482752,
    0.32061638813224547,
    0.2614442493522915,
    0.2429160853987535,
)
ROOT_OF_HALF = 0.7071067811865476


def compress(x: Array, compressor: Compressor, counts: Array) -> None:
    """Write each value's logarithm in steps, by the formula of `Compressor`."""
    knee, step, snap = compressor
    magnitudes = np.abs(x.astype(np.float64))
    exact = _logarithm(1 + magnitudes * (1 / knee) if knee else magnitudes) * (1 / step)
    nearest = np.floor(exact + 0.5)
    snapped = np.where(np.abs(exact - nearest) <= snap, nearest, exact)
    counts[...] = np.copysign(snapped, x) + 0.0 if knee else snapped


def _logarithm(x: Array) -> Array:
    """Return ``log2(x)``, with the same bits on every machine, or NaN where it is not finite."""
    m, exponents = np.frexp(x)
    is_low = m < ROOT_OF_HALF
    m = np.where(is_low, 2 * m, m)
    s = (m - 1) / (m + 1)
    octaves = (exponents - is_low) + s * polynomial_at(s * s, LOGARITHM_TERMS)
    return np.where((x > 0) & (x < np.inf), octaves, np.nan)


def find_beyond(x: Array, y: Array, rtol: float, atol: float, positions: Array) -> int:
    """List the places where ``y`` is not within the tolerance of ``x``, and return their number.

    NaN in ``x`` is a hole and is left out, but in ``y`` it is beyond any tolerance.
    """
    x = x.astype(np.float64)
    found = np.flatnonzero((x == x) & ~(np.abs(y - x) <= atol + rtol * np.abs(x)))
    positions[: len(found)] = found
    return len(found)
