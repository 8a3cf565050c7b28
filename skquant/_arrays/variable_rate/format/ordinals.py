"""Ordinals: int64 that count the values of any real type in order, so neighbours differ by 1."""

import numpy as np

from skquant._kernels.types import Array


def to_ordinals(values: Array) -> Array:
    if values.dtype.kind != "f":
        return values.astype(np.int64)
    return _flip_negatives(values.view(f"i{values.itemsize}")).astype(np.int64)


def from_ordinals(ordinals: Array, dtype: np.dtype) -> Array:
    if dtype.kind != "f":
        return ordinals.astype(dtype)
    return _flip_negatives(ordinals.astype(f"i{dtype.itemsize}")).view(dtype)


def wrapped(number: int) -> int:
    """The int64 that has the same lowest 64 bits as ``number``."""
    return (number + 2**63) % 2**64 - 2**63


def _flip_negatives(bits: Array) -> Array:
    """A negative float's bits grow as it falls. Flipping all but the sign puts them in order."""
    return bits ^ (bits >> 8 * bits.itemsize - 1) & np.iinfo(bits.dtype).max
