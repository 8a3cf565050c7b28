"""`compare`: a report of what a reconstruction lost."""

import math
from dataclasses import asdict, dataclass
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.boxes import Box, boxes, stored_boxes
from skquant._plumbing.dask_blocks import sum_over_block_pairs
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import Input, as_number_array, is_dask_array, read_input, rounded_like
from skquant._plumbing.pieces import spans
from skquant._theory.error_sums import ErrorSums, sum_errors

# Decimals have the range that the sums need. A context of our own ignores the caller's.
_DECIMALS = Context(prec=40, Emin=-99_999, Emax=99_999, traps=[])
# The quickest power of two against a QuantizedArray. With more, the C library hands the temporary
# arrays back to the system after each piece, and faulting them in again doubles the time.
_VALUES_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns, and describes."""

    sqnr: float
    sqnr_about_mean: float
    max_error: float
    max_relative_error: float
    rms_error: float
    mean_error: float | complex
    n_compared: int
    n_mismatched: int

    def __repr__(self) -> str:
        rows = []
        for name, value in asdict(self).items():
            form = "{:.2f} dB" if "sqnr" in name else "{:,}" if name.startswith("n_") else "{:.4g}"
            rows.append(f"{name:20}{form.format(value)}")
        return "\n".join(rows)


@default_errstate
def compare(x: Any, x_hat: Any, *, fill_value: Any = None) -> Comparison:
    """Measure how far ``x_hat`` is from ``x``. An error is ``x_hat - x``.

    Parameters
    ----------
    x, x_hat : array-like, of the same shape
        The original and its reconstruction. A `QuantizedArray`, a Dask array, and a chunked
        array of Zarr or h5py are read in pieces. A masked entry counts as NaN.
    fill_value : number, optional
        A marker such as -9999. Like NaN and infinities, it is left out of the figures.

    Returns
    -------
    record
        Frozen, and printed as a table. Where nothing is left to compare, the figures are NaN.

        - ``sqnr``: as `sqnr` gives it, in dB.
        - ``sqnr_about_mean``: the same with the mean of ``x`` taken out of the signal.
        - ``max_error``, ``rms_error``: the largest and the root mean square absolute error.
        - ``max_relative_error``: the largest ``abs(error) / abs(x)``. Where ``x`` is 0, that is
          0 or infinite.
        - ``mean_error``: the bias, with its sign; complex for complex arrays.
        - ``n_compared``: the places where both arrays have an ordinary value.
        - ``n_mismatched``: the places where one has a NaN, an infinity or the fill value, and
          the other has not the same.

    Examples
    --------
    >>> from skquant import compare
    >>> compare([1.0, 3.0, -9999, float("nan")], [1.5, 3.0, -9999, 0.0], fill_value=-9999)
    sqnr                16.02 dB
    sqnr_about_mean     9.03 dB
    max_error           0.5
    max_relative_error  0.5
    rms_error           0.3536
    mean_error          0.25
    n_compared          2
    n_mismatched        1
    """
    stored, hat_stored = stored_boxes(x), stored_boxes(x_hat)
    signal, copy = _opened(x, "x", stored), _opened(x_hat, "x_hat", hat_stored)
    shapes = signal.values.shape, copy.values.shape
    if not np.array_equal(*shapes, equal_nan=True):
        raise ValueError(f"x and x_hat must have one shape, got {shapes[0]} and {shapes[1]}.")
    fills = _fill_as_held(fill_value, x, signal)
    # A reconstruction in a wider type holds the fill value as the original's type rounded it.
    measure = partial(_sum_block, fills, fills + _fill_as_held(fill_value, x_hat, copy))

    if is_dask_array(x) or is_dask_array(x_hat):
        sums = sum_over_block_pairs(measure, signal.with_nan(), copy.with_nan())
    else:
        pieces = hat_stored or stored or boxes(shapes[0])
        sums = sum((measure(_cut(signal, box), _cut(copy, box)) for box in pieces), ErrorSums())
    return _report(sums, "c" in (signal.values.dtype.kind, copy.values.dtype.kind))


def _opened(x: Any, name: str, stored: list[Box] | None) -> Input:
    if stored is None:
        return read_input(x, name, lazy=True)
    read_input(np.empty(0, x.dtype), name)  # which refuses text and dates
    return Input(x)


def _cut(found: Input, box: Box) -> Array:
    return Input(found.values[box], None if found.mask is None else found.mask[box]).with_nan()


def _fill_as_held(fill_value: Any, x: Any, found: Input) -> list[Any]:
    """The fill value as the type of ``x`` holds it; nothing if it cannot."""
    if fill_value is None:
        return []
    given, dtype = as_number_array(rounded_like(x, fill_value), "fill_value"), found.values.dtype
    if given.ndim or (given.imag and dtype.kind != "c"):
        raise ValueError(f"fill_value must be one number that {dtype} holds, got {fill_value!r}.")
    with np.errstate(all="ignore"):
        held = (given if dtype.kind == "c" else given.real).astype(dtype)
    is_held = held.item() == given.item() if dtype.kind in "biu" else np.isfinite(held)
    return [held.item()] if is_held else []


def _sum_block(fills: list[Any], hat_fills: list[Any], x: Any, x_hat: Any) -> ErrorSums:
    x, x_hat = as_number_array(x, "x"), as_number_array(x_hat, "x_hat")
    flat = ((np.ravel(x[box]), np.ravel(x_hat[box])) for box in boxes(x.shape))
    pieces = ((a[span], b[span]) for a, b in flat for span in spans(len(a), _VALUES_AT_ONCE))
    return sum((sum_errors(*pair, fills, hat_fills) for pair in pieces), ErrorSums())


def _report(sums: ErrorSums, is_complex: bool) -> Comparison:
    count, noise = sums.n_compared, sums.error.squares
    if not count:
        nan = math.nan
        return Comparison(nan, nan, nan, nan, nan, nan, 0, sums.n_mismatched)
    real, imag = (float(_decimal(part / count)) for part in (sums.error.real, sums.error.imag))
    return Comparison(
        sqnr=_decibels(sums.signal.squares, noise),
        sqnr_about_mean=_decibels(sums.signal.squares_about_mean(count), noise),
        max_error=sums.max_error,
        max_relative_error=sums.max_relative_error,
        rms_error=float(_DECIMALS.sqrt(_decimal(noise / count))),
        mean_error=complex(real, imag) if is_complex else real,
        n_compared=count,
        n_mismatched=sums.n_mismatched,
    )


def _decibels(power: Fraction, noise: Fraction) -> float:
    return 10 * float(_DECIMALS.log10(_decimal(power / noise))) if noise else math.inf


def _decimal(number: Fraction) -> Decimal:
    return _DECIMALS.divide(number.numerator, number.denominator)
