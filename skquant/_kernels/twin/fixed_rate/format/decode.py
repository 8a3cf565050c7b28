"""Turns records into groups of values, as ``c/fixed_rate/format/decode.h`` does."""

import numpy as np

from skquant._kernels.fixed_rate_types import GROUP, Decoding, Mask, Ordinary, Scheme
from skquant._kernels.twin.fixed_rate.format.groups import (
    EXPONENT_BIAS,
    USES_OFFSET,
    flip_signs,
    hadamard,
    offsets_and_gains,
    sum_by_halves,
)
from skquant._kernels.types import Array

_BALANCE_ROUNDS, _FEWEST_FREE = 2, 16  # The format fixes both.


def dequantize_groups(
    records: Array, first_group: int, decoding: Decoding, mask: Mask, values: Array
) -> None:
    """Write the 128 values of each record into a row: ordinary ones, except in the mask's holes."""
    places = np.arange(len(values))
    starts = places * decoding.scheme.record_size
    dequantize_listed(records.reshape(-1), starts, first_group + places, decoding, mask, values)


def dequantize_listed(
    data: Array, starts: Array, numbers: Array, decoding: Decoding, mask: Mask, values: Array
) -> None:
    """Do the same for groups of any ``numbers``, whose records are at ``starts`` in ``data``."""
    scheme, affine, ordinary, balances, padding_start = decoding
    records = data[starts[:, None] + np.arange(scheme.record_size)]
    head = records[:, :1] + 256 * records[:, 1:2].astype(np.int32)
    exponent = np.minimum(head % USES_OFFSET // 8 - EXPONENT_BIAS, 1023)
    bits = np.unpackbits(mask.bitmaps, bitorder="little").view(bool)
    bitmaps = bits.reshape(len(mask.values), *values.shape)
    with np.errstate(all="ignore"):
        residuals = _rotate_back(records, head, numbers, scheme)
        offsets, gains = offsets_and_gains(affine, numbers)
        offsets = np.where(head >= USES_OFFSET, offsets, np.where(head, affine.fallback, 0))
        factor = np.ldexp(1.0, exponent)
        clamped = _place(residuals * factor * gains + offsets, ordinary, values)
        clamped &= exponent >= -1023  # Below that, the factor's inverse overflows.
        if balances and clamped.any():
            inverse = np.ldexp(1.0, -exponent)
            low, high = ((end - offsets) * (1 / gains) * inverse for end in ordinary[:2])
            is_padding = numbers[:, None] * GROUP + np.arange(GROUP) >= padding_start
            ignored = bitmaps.any(axis=0) | is_padding
            shift = _balancing_shift(*np.where(ignored, 0, [residuals, low, high]).astype("f4"))
            residuals = np.where(clamped, residuals - shift, residuals)
            _place(residuals * factor * gains + offsets, ordinary, values)
        below, above = np.array(ordinary.gap, values.dtype)
        values[(values > below) & (values < above)] = above
        for bitmap, hole_value in zip(bitmaps, mask.values, strict=True):
            values[bitmap] = hole_value


def _rotate_back(records: Array, head: Array, numbers: Array, scheme: Scheme) -> Array:
    indices = _unpack(records[:, 2:], scheme.index_bits, GROUP // scheme.block_size)
    codes = _unpack(records[:, 2 + scheme.index_bytes :], scheme.bits, GROUP)
    scales = scheme.scales[indices] * (1 + head % 8 / 8).astype(np.float32)
    coefficients = scheme.levels[codes] * scales.repeat(scheme.block_size, axis=1)
    return flip_signs(hadamard(coefficients), numbers)


def _place(wanted: Array, ordinary: Ordinary, values: Array) -> Array:
    """Round and clamp. Returns which groups needed the clamp."""
    rounded = wanted.astype(values.dtype)
    values[:] = _clamp(rounded, *np.array(ordinary[:2], values.dtype))
    return np.asarray((values != rounded).any(axis=1, keepdims=True))


def _balancing_shift(residuals: Array, low: Array, high: Array) -> Array:
    """Find the shift after which clamping leaves each row's sum as it was, by Newton's method."""
    shift = np.zeros((len(residuals), 1), np.float32)
    for _ in range(_BALANCE_ROUNDS):
        shifted = residuals - shift
        free = ((shifted > low) & (shifted < high)).sum(axis=1, keepdims=True, dtype=np.float32)
        excess = sum_by_halves(_clamp(shifted, low, high) - residuals)
        shift += excess / np.maximum(free, _FEWEST_FREE)
    return shift


def _clamp(values: Array, low: Array, high: Array) -> Array:
    """NaN, which only damage can bring, becomes ``high``."""
    capped = np.where(values < high, values, high)
    return np.where(capped > low, capped, low)


def _unpack(packed: Array, width: int, count: int) -> Array:
    byte, shift = np.divmod(width * np.arange(count), 8)
    following = packed.take(byte + 1, axis=1, mode="clip").astype(np.uint16)
    pairs = packed.take(byte, axis=1) | following << 8
    return pairs >> shift.astype(np.uint16) & (1 << width) - 1
