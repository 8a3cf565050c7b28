"""Reads any array as a flat run of floats, a piece at a time."""

from typing import Any

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import as_number_array, is_lazy, read_input, rounded_like
from skquant._plumbing.pieces import as_kernel_input


class FlatSource:
    """Values in C order. A complex value counts as two, and a masked one as NaN."""

    def __init__(self, x: Any, fill_value: Any) -> None:
        if is_lazy(x):
            raise WrongTypeError(
                "quantize would gather the whole Dask array in memory. Write it to Zarr through "
                "skquant.zarr.QuantizeCodec, which quantizes chunk by chunk, or call compute()."
            )
        self._array, self._mask = read_input(x, "x")
        self.shape: tuple[int, ...] = self._array.shape
        self.dtype = _returned_dtype(self._array.dtype)
        self.parts = 2 if self.dtype.kind == "c" else 1
        self.length = self._array.size * self.parts
        self._fill = _fill_parts(rounded_like(x, fill_value), self._array.dtype)
        stored = [0] if self._fill is None else np.where(np.isfinite(self._fill), self._fill, 0)
        self.fill = float(stored[0]), float(stored[-1])

    def read(self, span: slice) -> tuple[Array, Array | None]:
        """The floats in ``span``, with NaN for the fill value; and where that was."""
        start, stop = span.start // self.parts, span.stop // self.parts
        mask = None if self._mask is None else _flat_range(self._mask, start, stop)
        return self._as_floats(_flat_range(self._array, start, stop), mask)

    def sample(self, positions: Array) -> Array:
        """The elements at flat ``positions``, in float64, with a last axis for their parts."""
        flat = positions.ravel()
        mask = None if self._mask is None else self._mask.squeeze().flat[flat]
        values, _ = self._as_floats(self._array.squeeze().flat[flat], mask)
        with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
            return values.astype(np.float64).reshape(*positions.shape, self.parts)

    def _as_floats(self, elements: Array, mask: Array | None) -> tuple[Array, Array | None]:
        try:
            with np.errstate(all="ignore", over="raise"):
                values = as_kernel_input(elements, np.promote_types(self.dtype, np.float32))
        except FloatingPointError:
            raise ValueError("x has values beyond the range of float64.") from None
        values = values.view(values.real.dtype)
        if mask is not None:
            values = np.where(mask.repeat(self.parts), np.nan, values)
        if self._fill is None:
            return values, None
        parts, fill = values.reshape(-1, self.parts), self._fill.astype(values.dtype)
        matches = np.where(np.isnan(fill), np.isnan(parts), parts == fill)
        # In a complex fill value such as nan+0j, only the finite part needs the marking.
        is_fill = (matches.all(axis=1, keepdims=True) & np.isfinite(fill)).ravel()
        return np.where(is_fill, np.nan, values), is_fill


def _returned_dtype(dtype: np.dtype) -> np.dtype:
    if dtype.kind == "c":
        return np.dtype(f"c{min(dtype.itemsize, 16)}")
    if dtype.kind == "f" and dtype.itemsize > 1:
        return np.dtype(f"f{min(dtype.itemsize, 8)}")
    return np.dtype(np.float32 if dtype.itemsize <= 2 else np.float64)


def _fill_parts(fill_value: Any, dtype: np.dtype) -> Array | None:
    """Rounded to the array's own type, as the markers in it were. None if nothing needs marking."""
    if fill_value is None:
        return None
    given = as_number_array(fill_value, "fill_value")
    if given.ndim or (given.dtype.kind == "c" and dtype.kind != "c"):
        raise ValueError(f"fill_value must be one number that {dtype} holds, got {fill_value!r}.")
    if dtype.kind != "c" and not np.isfinite(given):
        return None
    with np.errstate(all="ignore"):
        converted = given.astype(dtype)
    overflows = np.isfinite(given) and not np.isfinite(converted)
    if overflows or (dtype.kind in "biu" and converted.item() != given.item()):
        raise ValueError(f"fill_value {fill_value!r} cannot occur in an array of {dtype}.")
    value = complex(converted)
    return np.array([value.real, value.imag] if dtype.kind == "c" else [value.real])


def _flat_range(x: Array, start: int, stop: int) -> Array:
    """``x.ravel()[start:stop]``, copying little more than that."""
    if x.flags.c_contiguous or x.ndim <= 1:
        return x.reshape(-1)[start:stop]
    row = x.size // len(x)
    rows = range(start // row, -(-stop // row))
    if row <= stop - start:
        # A compact copy in the input's own order transposes far faster.
        compact = x[rows.start : rows.stop].copy(order="K")
        return compact.reshape(-1)[start - rows.start * row : stop - rows.start * row]
    parts = [_flat_range(x[i], max(start - i * row, 0), min(stop - i * row, row)) for i in rows]
    return np.concatenate(parts)
