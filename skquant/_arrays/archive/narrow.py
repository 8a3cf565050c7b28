"""bfloat16 and the 8-bit floats, which are stored as their bits and come back as float32.

Reading them needs neither PyTorch nor ml_dtypes.
"""

import sys
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.inputs.kinds import is_masked_tensor, is_tensor
from skquant._plumbing.pieces import PIECE, spans


class _Layout(NamedTuple):
    """A sign, then the exponent, then the mantissa."""

    exponent_bits: int
    mantissa_bits: int
    bias: int
    specials: str  # "ieee"; "fn", where only all ones is NaN; or "fnuz", where -0 is


# The format fixes these. The last two leave no bit for a sign, and the last has no zero.
_LAYOUTS = {
    "bfloat16": _Layout(8, 7, 127, "ieee"),
    "float8_e3m4": _Layout(3, 4, 3, "ieee"),
    "float8_e4m3": _Layout(4, 3, 7, "ieee"),
    "float8_e5m2": _Layout(5, 2, 15, "ieee"),
    "float8_e4m3fn": _Layout(4, 3, 7, "fn"),
    "float8_e4m3fnuz": _Layout(4, 3, 8, "fnuz"),
    "float8_e4m3b11fnuz": _Layout(4, 3, 11, "fnuz"),
    "float8_e5m2fnuz": _Layout(5, 2, 16, "fnuz"),
    "float8_e5m3fnu": _Layout(5, 3, 15, "fn"),
    "float8_e8m0fnu": _Layout(8, 0, 127, "fn"),
}


def is_narrow(type_name: str | None) -> bool:
    return type_name in _LAYOUTS


def bits_of(value: Any, type_name: str) -> Any:
    """Return an array or a tensor of a narrow type as integers of its width, without a copy."""
    if is_masked_tensor(value):
        return np.ma.array(bits_of(value.get_data(), type_name), mask=~value.get_mask().numpy())
    if is_tensor(value):
        torch = sys.modules["torch"]
        signed = value.detach().resolve_neg().view(getattr(torch, f"int{8 * value.itemsize}"))
        return signed.numpy().view(_unsigned(type_name))
    array = np.asanyarray(value)
    return array.view(_unsigned(type_name).newbyteorder(array.dtype.byteorder))


def widen(bits: Array, type_name: str) -> Array:
    """Return the values of these ``bits``, exactly and in their memory order."""
    if bits.dtype.newbyteorder("=") != _unsigned(type_name):
        raise ValueError(f"The data is damaged: it does not hold the bits of {type_name}.")
    values, table = np.empty_like(bits, np.float32), _values_of_all_bits(type_name)
    flat, out = bits.ravel("K"), values.ravel("K")
    for span in spans(len(flat), PIECE):  # An index takes eight bytes a value.
        out[span] = table[flat[span]]
    return values


def narrow_again(values: Array, type_name: str) -> Array:
    """Undo `widen`."""
    table = _values_of_all_bits(type_name).view(np.uint32)
    order, bits = np.argsort(table, kind="stable"), np.empty_like(values, _unsigned(type_name))
    flat, out, ascending = values.ravel("K").view(np.uint32), bits.ravel("K"), np.sort(table)
    for span in spans(len(flat), PIECE):
        out[span] = order[np.searchsorted(ascending, flat[span])]
    return bits


def _unsigned(type_name: str) -> np.dtype:
    return np.dtype(np.uint16 if type_name == "bfloat16" else np.uint8)


@cache
def _values_of_all_bits(type_name: str) -> Array:
    if type_name == "bfloat16":
        return (np.arange(1 << 16, dtype=np.uint32) << 16).view(np.float32)
    exponent_bits, mantissa_bits, bias, specials = _LAYOUTS[type_name]
    bits, all_ones = np.arange(256, dtype=np.int32), (1 << exponent_bits + mantissa_bits) - 1
    exponents, mantissas = np.divmod(bits & all_ones, 1 << mantissa_bits)
    is_subnormal = (exponents == 0) & (mantissa_bits > 0)
    significands = mantissas / (1 << mantissa_bits) + ~is_subnormal
    sizes = np.ldexp(significands, exponents + is_subnormal - bias)
    if specials == "ieee":
        is_special = exponents == exponents.max()
        sizes[is_special] = np.where(mantissas[is_special], np.nan, np.inf)
    else:
        sizes[bits == 0x80 if specials == "fnuz" else bits & all_ones == all_ones] = np.nan
    with np.errstate(under="ignore"):
        return np.asarray(np.where(bits > all_ones, -sizes, sizes), np.float32)
