"""Conversions of decoded values that never wrap around or overflow."""

import numpy as np

from skquant._kernels.types import Array

_LARGEST_BFLOAT16 = float.fromhex("0x1.fep127")


def check_castable(stored: np.dtype, wanted: np.dtype) -> None:
    if wanted.kind not in "biufc" and wanted.name != "bfloat16":
        raise ValueError(f"dtype must be a float, complex or integer type, got {wanted}.")
    if stored.kind == "c" and wanted.kind != "c":
        raise ValueError(f"The array is complex, so dtype={wanted} would drop its imaginary part.")


def cast_into(values: Array, out: Array) -> None:
    """Round and clip ``values`` to the type of ``out``."""
    if out.dtype.kind == "c":
        cast_into(values.real, out.real)
        cast_into(values.imag, out.imag)
    elif out.dtype.kind in "biu":
        _round_into(values, out)
    else:
        is_bfloat16 = out.dtype.name == "bfloat16"
        largest = _LARGEST_BFLOAT16 if is_bfloat16 else float(np.finfo(out.dtype).max)
        if largest < float(np.finfo(values.dtype).max):
            values = np.where(np.isinf(values), values, values.clip(-largest, largest))
        out[...] = values


def _round_into(values: Array, out: Array) -> None:
    if np.isnan(values).any():
        raise ValueError(f"The array holds NaN, which {out.dtype} cannot. Ask for a float dtype.")
    low, high = (
        (0, 1) if out.dtype.kind == "b" else (np.iinfo(out.dtype).min, np.iinfo(out.dtype).max)
    )
    rounded = np.rint(values, dtype=np.float64)
    # As a float, the largest 64-bit integer rounds up to one that does not fit.
    too_high = rounded >= float(high)
    out[...] = np.where(too_high, 0, np.maximum(rounded, float(low)))
    out[too_high] = high
