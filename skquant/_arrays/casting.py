"""Conversions of decoded values that never wrap around, overflow or make a marker."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import LARGEST_BFLOAT16, Array


def check_castable(stored: np.dtype, wanted: np.dtype) -> None:
    if wanted.kind not in "biufc" and wanted.name != "bfloat16":
        raise ValueError(f"dtype must be a float, complex or integer type, got {wanted}.")
    if stored.kind == "c" and wanted.kind != "c":
        raise ValueError(f"The array is complex, so dtype={wanted} would drop its imaginary part.")


def cast_into(values: Array, out: Array, extents: Sequence[Extent] = ()) -> None:
    """Round and clip ``values`` to the type of ``out``. What that makes a marker steps aside."""
    if out.dtype == values.dtype:
        out[...] = values
    elif out.dtype.kind == "c":
        cast_into(values.real, out.real, extents[:1])
        cast_into(values.imag, out.imag, extents[1:])
    else:
        _round_into(values, out)
        if extents and len(extents[0].markers):
            _avoid_markers(values, out, extents[0])


def nearest_ordinary(marker: Any, extent: Extent, dtype: np.dtype) -> tuple[Any, Any]:
    """What to store in place of ``marker``, for a value below it and for one above.

    Each is the next value of ``dtype`` that is no marker; on the other side, if it must be.
    """
    taken = [held for _, held in _held_markers(extent, dtype)]
    low, high = _rounded(np.array([extent.low, extent.high]), dtype)
    free = [_next_free(marker, direction, taken, dtype) for direction in (-1, 1)]
    free = [value for value in free if value is not None]
    choices = [value for value in free if low <= value <= high] or free or [marker]
    return choices[0], choices[-1]


def _avoid_markers(values: Array, out: Array, extent: Extent) -> None:
    for marker, held in _held_markers(extent, out.dtype):
        if (false := (out == held) & (values != marker)).any():
            below, above = nearest_ordinary(held, extent, out.dtype)
            out[false] = np.where(values[false] < marker, below, above)


def _held_markers(extent: Extent, dtype: np.dtype) -> list[tuple[Any, Any]]:
    """Each marker that ``dtype`` can hold, and its value there. Of two that meet, the first."""
    least, greatest = _limits(dtype)
    pairs: dict[Any, tuple[Any, Any]] = {}
    for marker, held in zip(extent.markers, _rounded(extent.markers, dtype), strict=True):
        number = marker.item()
        if least <= number <= greatest and (dtype.kind not in "biu" or number == int(number)):
            pairs.setdefault(held.item(), (marker, held))
    return list(pairs.values())


def _next_free(value: Any, direction: int, taken: list[Any], dtype: np.dtype) -> Any:
    end = dtype.type(_limits(dtype)[direction > 0])
    while value in taken:
        if value == end:
            return None
        with np.errstate(all="ignore"):
            is_whole = dtype.kind in "biu"
            value = dtype.type(int(value) + direction) if is_whole else np.nextafter(value, end)
    return value


def _limits(dtype: np.dtype) -> tuple[Any, Any]:
    if dtype.kind in "biu":
        return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    if dtype.name == "bfloat16":
        return -LARGEST_BFLOAT16, LARGEST_BFLOAT16
    largest = float(np.finfo(dtype if dtype.itemsize <= 8 else np.float64).max)
    return -largest, largest


def _rounded(values: Array, dtype: np.dtype) -> Array:
    out = np.empty(values.shape, dtype)
    _round_into(values, out)
    return out


def _round_into(values: Array, out: Array) -> None:
    is_half = out.dtype.type.__name__ in ("float16", "bfloat16") and out.dtype.isnative
    is_flat = values.shape == out.shape and values.flags.carray and out.flags.carray
    if is_half and values.dtype == np.float32 and is_flat:
        bits = out.reshape(-1).view(np.uint16)
        kernels.narrow(values.reshape(-1), out.dtype != np.float16, bits)
        return
    (low, high), (own_low, own_high) = _limits(out.dtype), _limits(values.dtype)
    with np.errstate(all="ignore"):
        if values.dtype.kind == "f" and out.dtype.kind in "biu":
            _floats_into_integers(values, out)
        elif low <= own_low and own_high <= high:
            out[...] = values
        elif values.dtype.kind in "iu":
            out[...] = values.clip(max(int(low), own_low), min(int(high), own_high))
        else:
            out[...] = np.where(np.isinf(values), values, values.clip(low, high))


def _floats_into_integers(values: Array, out: Array) -> None:
    if np.isnan(values).any():
        raise ValueError(f"The array holds NaN, which {out.dtype} cannot. Ask for a float dtype.")
    low, high = _limits(out.dtype)
    rounded = np.rint(values, dtype=np.float64)
    # As a float, the largest 64-bit integer rounds up to one that does not fit.
    too_high = rounded >= float(high)
    out[...] = np.where(too_high, 0, np.maximum(rounded, float(low)))
    out[too_high] = high
