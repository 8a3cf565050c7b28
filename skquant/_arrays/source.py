"""Reads any array a piece at a time, in the type that decoding returns."""

import copy
import math
from typing import Any, Self

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import as_number_array, is_lazy, read_input, rounded_like
from skquant._plumbing.pieces import as_kernel_input


class Source:
    """Hands out aligned, C-contiguous pieces, which may be views of the user's array.

    A masked value reads as NaN. So integers and bool, which ``keep_integers`` leaves in their own
    type, are read as floats if any is masked.
    """

    def __init__(self, x: Any, fill_value: Any, *, keep_integers: bool = False) -> None:
        if is_lazy(x):
            raise WrongTypeError(
                "quantize would gather the whole Dask array in memory. Write it to Zarr through "
                "skquant.zarr.QuantizeCodec, which quantizes chunk by chunk, or call compute()."
            )
        self._array, self._mask = read_input(x, "x")
        self.shape: tuple[int, ...] = self._array.shape
        self.size: int = self._array.size
        self.dtype = _returned_dtype(self._array.dtype, keep_integers and self._mask is None)
        # The fill value, or nothing.
        self.fill = self._converted(
            _fill_in_dtype(rounded_like(x, fill_value), self._array.dtype), None
        )

    def read(self, span: slice) -> Array:
        """The elements in a span of the flattened array."""
        mask = None if self._mask is None else _flat_range(self._mask, span.start, span.stop)
        return self._converted(_flat_range(self._array, span.start, span.stop), mask)

    def box(self, index: tuple[Any, ...]) -> Array:
        """``x[index]``, with at least one axis."""
        mask = None if self._mask is None else self._mask[index]
        return self._converted(self._array[index], mask)

    def sample(self, positions: Array) -> Array:
        """The elements at flat ``positions``."""
        mask = None if self._mask is None else self._mask.squeeze().flat[positions]
        return self._converted(self._array.squeeze().flat[positions], mask)

    def squeezed(self) -> Self:
        """The same without its axes of length 1, but with at least one axis."""
        shape = [n for n in self.shape if n != 1] or [1]
        return self._viewed(lambda array: array.reshape(shape))

    def within(self, region: tuple[slice, ...]) -> Self:
        return self._viewed(lambda array: array[region])

    def in_memory_order(self) -> Self:
        """The same with its axes in the order that reads fastest."""
        if self._array.flags.c_contiguous:
            return self
        axes = np.argsort([-abs(stride) for stride in self._array.strides], kind="stable")
        return self._viewed(lambda array: array.transpose(axes))

    def _viewed(self, view: Any) -> Self:
        other = copy.copy(self)
        other._array = view(self._array)
        other._mask = None if self._mask is None else view(self._mask)
        other.shape, other.size = other._array.shape, other._array.size
        return other

    def _converted(self, elements: Array, mask: Array | None) -> Array:
        if mask is None and elements.dtype == self.dtype:
            return as_kernel_input(elements, self.dtype)
        try:
            with np.errstate(all="ignore", over="raise"):
                values = as_kernel_input(elements, self.dtype)
        except FloatingPointError:
            raise ValueError("x has values beyond the range of float64.") from None
        if mask is None:
            return values
        missing = complex(np.nan, np.nan) if self.dtype.kind == "c" else np.nan
        return np.ascontiguousarray(np.where(mask, self.dtype.type(missing), values))


def _returned_dtype(dtype: np.dtype, keep_integers: bool) -> np.dtype:
    if dtype.kind in "biu" and keep_integers:
        return np.dtype(f"{dtype.kind}{dtype.itemsize}")
    if dtype.kind == "c":
        return np.dtype(f"c{min(dtype.itemsize, 16)}")
    if dtype.kind == "f" and dtype.itemsize > 1:
        return np.dtype(f"f{min(dtype.itemsize, 8)}")
    return np.dtype(np.float32 if dtype.itemsize <= 2 else np.float64)


def _fill_in_dtype(fill_value: Any, dtype: np.dtype) -> Array:
    """Rounded to the array's own type, as the markers in it were."""
    if fill_value is None:
        return np.empty(0, dtype)
    if isinstance(fill_value, np.floating) and fill_value.dtype == dtype:  # as a store's is
        return np.array([fill_value] if math.isfinite(fill_value) else [], dtype)
    given = as_number_array(fill_value, "fill_value")
    if given.ndim or (given.dtype.kind == "c" and dtype.kind != "c"):
        raise ValueError(f"fill_value must be one number that {dtype} holds, got {fill_value!r}.")
    if dtype.kind != "c" and not np.isfinite(given):
        return np.empty(0, dtype)
    with np.errstate(all="ignore"):
        converted = given.astype(dtype)
    overflows = np.isfinite(given) and not np.isfinite(converted)
    if overflows or (dtype.kind in "biu" and converted.item() != given.item()):
        raise ValueError(f"fill_value {fill_value!r} cannot occur in an array of {dtype}.")
    return converted.reshape(1)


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
