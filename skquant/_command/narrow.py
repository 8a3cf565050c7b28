"""bfloat16 and the 8-bit floats, which decode as float32 and must then be rounded again."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import skquant
from skquant._command.mode import Mode, is_within, tolerance_of
from skquant._command.pieces import Box, LazyArray, boxes

# The original is itself a candidate when a decoded value is rounded, so rounding at most doubles
# an error. Half the tolerance, or this many more dB, is therefore always enough.
_DOUBLING_IN_DB = 6.03


def is_narrow(dtype: np.dtype | str) -> bool:
    """It takes a type or its name."""
    return str(dtype).startswith(("bfloat16", "float8_"))


def dtype_named(name: str) -> np.dtype:
    if is_narrow(name):
        import ml_dtypes

        if not hasattr(ml_dtypes, name):
            raise ValueError(f"The type {name} needs a newer ml_dtypes: pip install -U ml_dtypes")
        return np.dtype(getattr(ml_dtypes, name))
    return np.dtype(name)


def as_type(values: Any, dtype: np.dtype) -> Any:
    """What an archive returned, in the type that it was made from if that is a narrow one."""
    if not is_narrow(dtype):
        return values

    def read(box: Box) -> np.ndarray:
        wide = np.asarray(values[box])
        with np.errstate(invalid="ignore"):
            rounded = wide.astype(dtype)
        if dtype.name == "bfloat16" and (is_nan := np.isnan(wide)).any():
            rounded.view(np.uint16)[is_nan] = wide.view(np.uint32)[is_nan] >> 16  # its payload
        return rounded

    return LazyArray(values.shape, dtype, read)


def quantize_narrow(x: np.ndarray, mode: Mode) -> skquant.QuantizedArray:
    """Quantize so that a tolerance or an SQNR holds after the result is rounded to x's type."""
    for trial in _stricter_modes(x, mode):
        quantized = skquant.quantize(x, **trial, n_jobs=-1)
        if _is_met(mode, x, as_type(quantized, x.dtype)):
            return quantized
        del quantized
    return skquant.quantize(x, max_error=0, n_jobs=-1)


def _stricter_modes(x: np.ndarray, mode: Mode) -> Iterator[Mode]:
    """From the mildest, which is likely to do, to one that is sure to."""
    import ml_dtypes

    if "min_sqnr" in mode:
        for more in (0, 0.1, 0.5, 1.5, _DOUBLING_IN_DB):
            yield {"min_sqnr": mode["min_sqnr"] + more}
    elif (tolerance := tolerance_of(mode)) is None:
        yield mode
    else:
        (rtol, atol), rounding = tolerance, float(ml_dtypes.finfo(x.dtype).eps) / 2
        if rtol:
            share = (1 - rounding / rtol) / (1 + rounding)
        else:
            share = 1 - rounding * _peak(x) / atol if atol else 1
        for part in (share, 0.5) if share > 0.5 else (0.5,):
            yield {name: part * value for name, value in mode.items()}


def _peak(x: np.ndarray) -> float:
    sizes = (np.abs(x[box].astype(np.float32)) for box in boxes(x))
    return max((float(size.max(where=np.isfinite(size), initial=0)) for size in sizes), default=0)


def _is_met(mode: Mode, x: np.ndarray, x_hat: LazyArray) -> bool:
    if "min_sqnr" in mode:
        return not skquant.compare(x, x_hat).sqnr_about_mean < mode["min_sqnr"]
    return not tolerance_of(mode) or all(is_within(mode, x[box], x_hat[box]) for box in boxes(x))
