"""Turns groups of values into records, as ``c/fixed_rate/encoder/encode.h`` does."""

import numpy as np

from skquant._kernels.fixed_rate_types import (
    GROUP,
    LARGEST_ERROR,
    AffineMap,
    EncoderTables,
    Ordinary,
    Scheme,
)
from skquant._kernels.twin.fixed_rate.format.groups import (
    EXPONENT_BIAS,
    USES_OFFSET,
    flip_signs,
    hadamard,
    offsets_and_gains,
    sum_by_halves,
)
from skquant._kernels.types import Array


def quantize_groups(
    x: Array,
    first_group: int,
    scheme: Scheme,
    tables: EncoderTables,
    affine: AffineMap,
    ordinary: Ordinary,
    records: Array,
) -> bool:
    """Write a record of ``(x - offset) * gain`` for each row of ``x``.

    A value that is not ordinary is left out. Returns whether there was none.
    """
    with np.errstate(all="ignore"):
        x = x.astype(np.float64)
        present = ordinary.holds(x)
        numbers = first_group + np.arange(len(x))
        offsets, gains = offsets_and_gains(affine, numbers)
        residuals, least_head = _centre(x, present, offsets, gains, affine.fallback, ordinary)
        coefficients, unit, size = _rotate(residuals, numbers)
        indices, codes = _choose(coefficients, unit, scheme, tables)
    head = np.maximum(size | least_head & USES_OFFSET, least_head).astype("<u2").view(np.uint8)
    records[:] = np.hstack([head, _pack(indices, scheme.index_bits), _pack(codes, scheme.bits)])
    return bool(present.all())


def _centre(
    x: Array, present: Array, offsets: Array, gains: Array, fallback: float, ordinary: Ordinary
) -> tuple[Array, Array]:
    """Return the residuals, and a head for each group that says only what was subtracted.

    That is the offsets if they leave less energy; otherwise the fallback, except from zeros.
    """
    unit = 1 / max(abs(ordinary.low), abs(ordinary.high), np.finfo(float).tiny)
    steps = offsets - fallback
    savings = (x - fallback - 0.5 * steps) * gains * (steps * unit * gains)
    centred = np.where(present, (x - offsets) * gains, 0)
    use_offset = sum_by_halves(np.where(present, savings, 0)) > 0
    use_offset &= _peak(centred) <= np.finfo(float).max / 2
    falls_back = (present & (x != 0)).any(axis=1, keepdims=True) & (fallback != 0)
    use_offset &= falls_back | (fallback == 0)
    others = np.where(present, (x - fallback * falls_back) * gains, 0)
    return np.where(use_offset, centred, others), np.where(use_offset, USES_OFFSET, falls_back)


def _rotate(residuals: Array, numbers: Array) -> tuple[Array, Array, Array]:
    """Return the coefficients, their rounded root mean square, and that as a head stores it."""

    def rotated(exponent: Array) -> tuple[Array, Array]:
        narrow = (residuals * np.ldexp(1.0, -exponent)).astype(np.float32)
        coefficients = hadamard(flip_signs(narrow, numbers))
        return coefficients, sum_by_halves(coefficients * coefficients) / np.float32(GROUP)

    peak = _peak(residuals)
    coefficients, mean_square = rotated(exponent := np.zeros(peak.shape, np.int32))
    # Most groups fit floats as they are. The others are first divided by a power of two.
    if not (fits := (mean_square > 2.0**-60) & (mean_square < 2.0**80) | (peak == 0)).all():
        exponent = np.where(fits, 0, np.maximum(np.frexp(peak)[1], -1022))
        coefficients, mean_square = rotated(exponent)

    root_mean_square = np.sqrt(mean_square)
    rounded = (root_mean_square.view(np.int32) + (1 << 19)) >> 20
    unit = np.where(peak > 0, (rounded << 20).view(np.float32), np.float32(1))
    size = np.where(peak > 0, rounded + 8 * (exponent - 127 - 7 + EXPONENT_BIAS), 0)
    return coefficients, unit, size


def _choose(
    coefficients: Array, unit: Array, scheme: Scheme, tables: EncoderTables
) -> tuple[Array, Array]:
    """Return each block's scale index, and each coefficient's code."""
    magnitudes = np.abs(coefficients)
    rows = magnitudes * (np.float32(tables.rows_per_unit) / unit)
    blocks = np.minimum(rows, len(tables.errors) - 1).astype(np.intp).reshape(-1, scheme.block_size)
    errors = tables.errors.astype(np.int32)
    totals = sum(errors.take(column, axis=0) for column in blocks.T)
    indices = np.argmin(np.minimum(totals, LARGEST_ERROR), axis=1).reshape(len(coefficients), -1)

    inverse = np.float32(1) / (unit * scheme.scales[indices])
    magnitudes *= inverse.repeat(scheme.block_size, axis=1)
    position = np.zeros_like(magnitudes)
    for end, p, q in tables.guide.terms:
        clamped = np.minimum(magnitudes, end)
        position += (q * clamped + p) * clamped
    half = 1 << (scheme.bits - 1)
    from_middle = np.minimum(position.astype(np.int32), half - 1)
    return indices, np.where(coefficients < 0, half - 1 - from_middle, half + from_middle)


def _peak(groups: Array) -> Array:
    return np.abs(groups).max(axis=1, keepdims=True)


def _pack(fields: Array, width: int) -> Array:
    bits = np.unpackbits(fields.astype(np.uint8), bitorder="little").reshape(len(fields), -1, 8)
    return np.packbits(bits[:, :, :width].reshape(len(fields), -1), axis=1, bitorder="little")
