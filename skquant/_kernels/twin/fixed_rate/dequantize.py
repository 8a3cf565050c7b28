"""Records to groups of values, rounding for rounding as in ``c/fixed_rate/dequantize.h``."""

import numpy as np

from skquant._kernels.fixed_rate_types import GROUP, Frame, Mask, Ordinary, Scheme
from skquant._kernels.twin.fixed_rate.groups import (
    EXPONENT_BIAS,
    USES_OFFSET,
    flip_signs,
    hadamard,
    spread_frame,
    sum_by_halves,
)
from skquant._kernels.types import Array

_ROUNDS, _FEWEST_FREE = 2, 16


def dequantize_groups(
    records: Array,
    first_group: int,
    scheme: Scheme,
    frame: Frame,
    ordinary: Ordinary,
    keep_mean: bool,
    mask: Mask,
    values: Array,
) -> None:
    """Write the 128 values of each record: ordinary ones, but where the mask says otherwise.

    With ``keep_mean``, what clamping adds to a group is taken back from the rest of it.
    """
    places = np.arange(len(values))
    listed = records.reshape(-1), places * scheme.record_size, first_group + places
    dequantize_listed(*listed, scheme, frame, ordinary, keep_mean, mask, values)


def dequantize_listed(
    data: Array,
    starts: Array,
    numbers: Array,
    scheme: Scheme,
    frame: Frame,
    ordinary: Ordinary,
    keep_mean: bool,
    mask: Mask,
    values: Array,
) -> None:
    """The same for the groups of any ``numbers``, whose records are at ``starts`` in ``data``."""
    records = data[starts[:, None] + np.arange(scheme.record_size)]
    header = records[:, :1] + 256 * records[:, 1:2].astype(np.int32)
    exponent = np.minimum(header % USES_OFFSET // 8 - EXPONENT_BIAS, 1023)
    bits = np.unpackbits(mask.planes, bitorder="little").view(bool)
    planes = bits.reshape(len(mask.values), *values.shape)
    with np.errstate(all="ignore"):
        rotated = _rotate_back(records, header, numbers, scheme)
        offsets, gains = spread_frame(frame, numbers)
        offsets = np.where(header >= USES_OFFSET, offsets, np.where(header, frame.fallback, 0))
        factor, ends = np.ldexp(1.0, exponent), ordinary[:2]
        clamped = _place(rotated * factor * gains + offsets, ordinary, values)
        clamped &= exponent >= -1023  # or its inverse overflows
        if keep_mean and clamped.any():
            inverse = np.ldexp(1.0, -exponent)
            low, high = ((end - offsets) * (1 / gains) * inverse for end in ends)
            shift = _balancing_shift(
                *np.where(planes.any(axis=0), 0, [rotated, low, high]).astype(np.float32)
            )
            rotated = np.where(clamped, rotated - shift, rotated)
            _place(rotated * factor * gains + offsets, ordinary, values)
        below, above = np.array(ordinary.gap, values.dtype)
        values[(values > below) & (values < above)] = above
        for plane, special in zip(planes, mask.values, strict=True):
            values[plane] = special


def _rotate_back(records: Array, header: Array, numbers: Array, scheme: Scheme) -> Array:
    indices = _unpack(records[:, 2:], scheme.index_bits, GROUP // scheme.block_size)
    codes = _unpack(records[:, 2 + scheme.index_bytes :], scheme.bits, GROUP)
    scales = scheme.scales[indices] * (1 + header % 8 / 8).astype(np.float32)
    coefficients = scheme.levels[codes] * scales.repeat(scheme.block_size, axis=1)
    return flip_signs(hadamard(coefficients), numbers)


def _place(wanted: Array, ordinary: Ordinary, values: Array) -> Array:
    """Round and clamp. Returns which groups needed the clamp."""
    rounded = wanted.astype(values.dtype)
    values[:] = _clamp(rounded, *np.array(ordinary[:2], values.dtype))
    return np.asarray((values != rounded).any(axis=1, keepdims=True))


def _balancing_shift(rotated: Array, low: Array, high: Array) -> Array:
    shift = np.zeros((len(rotated), 1), np.float32)
    for _ in range(_ROUNDS):
        shifted = rotated - shift
        free = ((shifted > low) & (shifted < high)).sum(axis=1, keepdims=True, dtype=np.float32)
        shift += sum_by_halves(_clamp(shifted, low, high) - rotated) / np.maximum(
            free, _FEWEST_FREE
        )
    return shift


def _clamp(values: Array, low: Array, high: Array) -> Array:
    """NaN, which only damage can bring, becomes ``high``."""
    capped = np.where(values < high, values, high)
    return np.where(capped > low, capped, low)


def _unpack(packed: Array, width: int, count: int) -> Array:
    byte, shift = np.divmod(width * np.arange(count), 8)
    following = packed.take(byte + 1, axis=1, mode="clip").astype(np.uint16)
    return (packed.take(byte, axis=1) | following << 8) >> shift.astype(np.uint16) & (
        1 << width
    ) - 1
