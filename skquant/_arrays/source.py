"""Reads any array as a flat run of floats, a piece at a time."""

from typing import Any

import numpy as np

from skquant._core.checks import WrongTypeError, as_number_array
from skquant._core.coding import as_kernel_input
from skquant._core.lazy import is_lazy
from skquant._kernels.types import Array


class FlatSource:
    """Values in C order. A complex value counts as two, and a masked one as NaN."""

    def __init__(self, x: Any, fill_value: Any) -> None:
        if is_lazy(x):
            raise WrongTypeError(
                "quantize would gather the whole Dask array in memory. Write it to Zarr through "
                "skquant.zarr.QuantizeCodec, which quantizes chunk by chunk, or call compute()."
            )
        self._mask = None
        if isinstance(x, np.ma.MaskedArray) and x.dtype.kind in "biufc":
            x, self._mask = x.data, None if x.mask is np.ma.nomask else x.mask
        self._array = as_number_array(x, "x")
        self._fill_value = _check_fill_value(fill_value, self._array.dtype)
        self.shape: tuple[int, ...] = self._array.shape
        self.dtype = _returned_dtype(self._array.dtype)
        self.parts = 2 if self.dtype.kind == "c" else 1
        self.length = self._array.size * self.parts
        fill = 0j if self._fill_value is None else complex(self._fill_value)
        self.fill = (fill.real, fill.imag if self.parts == 2 else fill.real)

    def read(self, span: slice) -> tuple[Array, Array | None]:
        """The floats in ``span``, with NaN for the fill value; and where that was."""
        start, stop = span.start // self.parts, span.stop // self.parts
        mask = None if self._mask is None else _flat_range(self._mask, start, stop)
        return self._as_floats(_flat_range(self._array, start, stop), mask)

    def sample(self, positions: Array) -> Array:
        """The elements at flat ``positions``, in float64, with a last axis for their parts."""
        flat = positions.ravel()
        mask = None if self._mask is None else self._mask.flat[flat]
        values, _ = self._as_floats(self._array.flat[flat], mask)
        return values.astype(np.float64).reshape(*positions.shape, self.parts)

    def _as_floats(self, elements: Array, mask: Array | None) -> tuple[Array, Array | None]:
        try:
            with np.errstate(over="raise"):
                values = as_kernel_input(elements, np.promote_types(self.dtype, np.float32))
        except FloatingPointError:
            raise ValueError("x has values beyond the range of float64.") from None
        values = values.view(values.real.dtype)
        is_fill = None
        if self._fill_value is not None:
            is_fill = elements == self._fill_value
            is_fill = (is_fill if mask is None else is_fill & ~mask).repeat(self.parts)
            values = np.where(is_fill, np.nan, values)
        if mask is not None:
            values = np.where(mask.repeat(self.parts), np.nan, values)
        return values, is_fill


def _returned_dtype(dtype: np.dtype) -> np.dtype:
    if dtype.kind == "c":
        return np.dtype(f"c{min(dtype.itemsize, 16)}")
    if dtype.kind == "f" and dtype.itemsize > 1:
        return np.dtype(f"f{min(dtype.itemsize, 8)}")
    return np.dtype(np.float32 if dtype.itemsize <= 2 else np.float64)


def _check_fill_value(fill_value: Any, dtype: np.dtype) -> Array | None:
    """In the array's own type, where 1e20 in float32 equals the 1e20 that was written."""
    if fill_value is None:
        return None
    given = as_number_array(fill_value, "fill_value")
    if given.ndim or (given.dtype.kind == "c" and dtype.kind != "c"):
        raise ValueError(f"fill_value must be one number that {dtype} holds, got {fill_value!r}.")
    if not np.isfinite(given):
        return None  # these come back exactly anyway
    with np.errstate(all="ignore"):
        converted = given.astype(dtype)
    if not np.isfinite(converted) or (dtype.kind in "biu" and converted.item() != given.item()):
        raise ValueError(f"fill_value {fill_value!r} cannot occur in an array of {dtype}.")
    return converted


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
