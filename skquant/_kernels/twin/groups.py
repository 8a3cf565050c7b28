"""Groups of 128 values to records and back, rounding for rounding as in ``c/groups.h``."""

import numpy as np

from skquant._kernels.twin.coding import put_values
from skquant._kernels.types import GROUP, Array, Scheme, Search

_EXPONENT_BIAS = 1100
_USES_OFFSET = 0x8000
_GROUPS_AT_ONCE = 256


def quantize_groups(
    x: Array, first_group: int, scheme: Scheme, search: Search, records: Array
) -> bool:
    """Write a record for each row of ``x``. Returns whether every value was finite.

    A value that is not finite is left out.
    """
    for at in range(0, len(x), _GROUPS_AT_ONCE):
        batch = slice(at, at + _GROUPS_AT_ONCE)
        with np.errstate(all="ignore"):
            coefficients, unit, header = _rotate(x[batch], first_group + at, scheme)
            indices, codes = _choose(coefficients, unit, scheme, search)
        fields = [header.astype("<u2").view(np.uint8), _pack(indices, scheme.index_bits)]
        records[batch] = np.hstack([*fields, _pack(codes, scheme.bits)])
    return bool(np.isfinite(x).all())


def dequantize_groups(records: Array, first_group: int, scheme: Scheme, values: Array) -> None:
    """Write the 128 values of each record, clamped to be finite."""
    header = records[:, :1] + 256 * records[:, 1:2].astype(np.int32)
    indices = _unpack(records[:, 2:], scheme.index_bits, GROUP // scheme.block_size)
    codes = _unpack(records[:, 2 + scheme.index_bytes :], scheme.bits, GROUP)
    with np.errstate(all="ignore"):
        scales = scheme.scales[indices] * (1 + header % 8 / 8).astype(np.float32)
        coefficients = scheme.levels[codes] * scales.repeat(scheme.block_size, axis=1)
        rotated = _flip_signs(_hadamard(coefficients), first_group)
        factor = np.ldexp(1.0, np.minimum(header % _USES_OFFSET // 8 - _EXPONENT_BIAS, 1023))
        offsets = np.where(header >= _USES_OFFSET, np.tile(scheme.offset, GROUP // 2), 0)
        put_values(rotated * factor + (offsets + 0.0), values)


def _rotate(x: Array, first_group: int, scheme: Scheme) -> tuple[Array, Array, Array]:
    """The coefficients, their rounded root mean square, and each group's header."""
    x, finite = x.astype(np.float64), np.isfinite(x)
    offsets = np.tile(scheme.offset, GROUP // 2)
    direction = offsets / (np.abs(offsets).max() or 1)
    use_offset = _sum_by_halves(np.where(finite, (x - offsets / 2) * direction, 0)) > 0
    use_offset &= _peak(np.where(finite, x - offsets, 0)) <= np.finfo(float).max / 2
    residuals = np.where(finite, x - use_offset * offsets, 0)

    peak = _peak(residuals)
    exponent = np.maximum(np.frexp(peak)[1], -1022)
    narrow = (residuals * np.ldexp(1.0, -exponent)).astype(np.float32)
    coefficients = _hadamard(_flip_signs(narrow, first_group))

    root_mean_square = np.sqrt(_sum_by_halves(coefficients * coefficients) / np.float32(GROUP))
    rounded = (root_mean_square.view(np.int32) + (1 << 19)) >> 20
    unit = np.where(peak > 0, (rounded << 20).view(np.float32), np.float32(1))
    scale = np.where(peak > 0, rounded + 8 * (exponent - 127 - 7 + _EXPONENT_BIAS), 0)
    return coefficients, unit, scale + use_offset * _USES_OFFSET


def _choose(
    coefficients: Array, unit: Array, scheme: Scheme, search: Search
) -> tuple[Array, Array]:
    """Each block's scale index, and each coefficient's code."""
    magnitudes = np.abs(coefficients)
    rows = magnitudes * (np.float32(search.rows_per_unit) / unit)
    blocks = np.minimum(rows, len(search.errors) - 1).astype(np.intp).reshape(-1, scheme.block_size)
    totals = sum(search.errors.take(column, axis=0) for column in blocks.T)
    indices = np.argmin(totals, axis=1).reshape(len(coefficients), -1)

    inverse = np.float32(1) / (unit * scheme.scales[indices])
    magnitudes *= inverse.repeat(scheme.block_size, axis=1)
    position = np.zeros_like(magnitudes)
    for end, p, q in search.guide.terms:
        clamped = np.minimum(magnitudes, end)
        position += (q * clamped + p) * clamped
    half = 1 << (scheme.bits - 1)
    from_middle = np.minimum(position.astype(np.int32), half - 1)
    return indices, np.where(coefficients < 0, half - 1 - from_middle, half + from_middle)


def _flip_signs(groups: Array, first_group: int) -> Array:
    counter = np.arange(2 * len(groups), dtype=np.uint64) + np.uint64(2 * first_group + 1)
    z = counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    words = (z ^ z >> np.uint64(31)).astype("<u8")
    negated = np.unpackbits(words.view(np.uint8), bitorder="little").reshape(groups.shape)
    return groups * (1 - 2 * negated.astype(np.float32))


def _hadamard(groups: Array) -> Array:
    for _ in range(7):
        low, high = groups[:, : GROUP // 2], groups[:, GROUP // 2 :]
        groups = np.empty_like(groups)
        np.add(low, high, out=groups[:, 0::2])
        np.subtract(low, high, out=groups[:, 1::2])
    return groups


def _sum_by_halves(groups: Array) -> Array:
    while (half := groups.shape[1] // 2) > 0:
        groups = groups[:, :half] + groups[:, half:]
    return groups


def _peak(groups: Array) -> Array:
    return np.abs(groups).max(axis=1, keepdims=True)


def _pack(fields: Array, width: int) -> Array:
    bits = np.unpackbits(fields.astype(np.uint8), bitorder="little").reshape(len(fields), -1, 8)
    return np.packbits(bits[:, :, :width].reshape(len(fields), -1), axis=1, bitorder="little")


def _unpack(packed: Array, width: int, count: int) -> Array:
    byte, shift = np.divmod(width * np.arange(count), 8)
    following = packed.take(byte + 1, axis=1, mode="clip").astype(np.uint16)
    return (packed.take(byte, axis=1) | following << 8) >> shift.astype(np.uint16) & (
        1 << width
    ) - 1
