"""Codes to packed rows and back. Each kernel writes into its last argument."""

import numpy as np

from skquant._kernels.types import Array


def pack(codes: Array, width: int, in_rows: bool, packed: Array) -> None:
    """Each row's codes as fields of ``width`` bits, from the least significant; spare bits are 0.

    With ``in_rows`` both matrices are transposed.
    """
    if in_rows:
        codes, packed = codes.T, packed.T
    bits = np.empty((*codes.shape, width), np.uint8)
    for bit in range(width):
        bits[..., bit] = codes >> bit & 1
    packed[...] = np.packbits(bits.reshape(len(codes), -1), axis=1, bitorder="little")


def unpack(packed: Array, width: int, in_rows: bool, codes: Array) -> bool:
    """Returns False if a spare bit is set."""
    if in_rows:
        codes, packed = codes.T, packed.T
    n_bits = codes.shape[1] * width
    bits = np.unpackbits(packed, axis=1, bitorder="little")
    codes[...] = bits[:, :n_bits:width]
    for bit in range(1, width):
        codes |= bits[:, bit:n_bits:width].astype(codes.dtype) << bit
    return not bits[:, n_bits:].any()


def pack_mixed(codes: Array, widths: Array, in_rows: bool, packed: Array) -> None:
    """As `pack`, with a width from 0 to 16 for each feature."""
    if in_rows:
        codes, packed = codes.T, packed.T
    bits, starts = np.empty((len(codes), int(widths.sum())), np.uint8), _starts(widths)
    for bit in range(widths.max()):
        bits[:, starts[widths > bit] + bit] = codes[:, widths > bit] >> bit & 1
    packed[...] = np.packbits(bits, axis=1, bitorder="little")


def unpack_mixed(packed: Array, widths: Array, in_rows: bool, codes: Array) -> bool:
    """Returns False if a spare bit is set."""
    if in_rows:
        codes, packed = codes.T, packed.T
    bits, starts = np.unpackbits(packed, axis=1, bitorder="little"), _starts(widths)
    codes[...] = 0
    for bit in range(widths.max()):
        codes[:, widths > bit] |= bits[:, starts[widths > bit] + bit].astype(codes.dtype) << bit
    return not bits[:, widths.sum() :].any()


def _starts(widths: Array) -> Array:
    return np.cumsum(widths, dtype=np.intp) - widths
