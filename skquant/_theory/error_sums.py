"""Sums over an array and its errors, which can be taken in pieces and added up.

They are kept as fractions. So no unit overflows, the order of the pieces does not matter, and
taking out the mean at the end loses no digits.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from skquant._kernels.types import Array

_SAFE_EXPONENT = 200  # Squares of such numbers, and of their last bits, are far from any limit.


@dataclass(frozen=True)
class Sums:
    """Of some numbers' real parts, imaginary parts, and squared moduli."""

    real: Fraction = Fraction()
    imag: Fraction = Fraction()
    squares: Fraction = Fraction()

    @classmethod
    def of(cls, values: Array, unit: int = 1) -> Self:
        real, real_squares = _sum_and_squares(values.real)
        imag, imag_squares = _sum_and_squares(values.imag) if values.dtype.kind == "c" else (0, 0)
        return cls(unit * real, unit * Fraction(imag), unit**2 * (real_squares + imag_squares))

    def __add__(self, other: Self) -> Self:
        squares = self.squares + other.squares
        return type(self)(self.real + other.real, self.imag + other.imag, squares)

    def squares_about_mean(self, count: int) -> Fraction:
        return max(self.squares - (self.real**2 + self.imag**2) / count, Fraction())


@dataclass(frozen=True)
class ErrorSums:
    signal: Sums = Sums()
    error: Sums = Sums()
    max_error: float = 0.0
    max_relative_error: float = 0.0
    n_compared: int = 0
    n_mismatched: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.signal + other.signal,
            self.error + other.error,
            max(self.max_error, other.max_error),
            max(self.max_relative_error, other.max_relative_error),
            self.n_compared + other.n_compared,
            self.n_mismatched + other.n_mismatched,
        )


def sum_errors(x: Array, x_hat: Array, fills: list[Any], hat_fills: list[Any]) -> ErrorSums:
    """Of two flat pieces. Each side lists the numbers that stand for the fill value in it."""
    with np.errstate(all="ignore"):
        x, x_hat = _widened(x), _widened(x_hat)
        is_fill, hat_is_fill = _is_among(x, fills), _is_among(x_hat, hat_fills)
        is_finite = np.isfinite(x) & np.isfinite(x_hat)
        is_ordinary, n_mismatched = is_finite & ~is_fill & ~hat_is_fill, 0
        if not is_ordinary.all():
            is_same = (x == x_hat) | np.isnan(x) & np.isnan(x_hat)
            is_sound = is_ordinary | is_fill & hat_is_fill | is_same & ~is_finite
            n_mismatched = len(x) - int(np.count_nonzero(is_sound))
            x, x_hat = x[is_ordinary], x_hat[is_ordinary]
        if not len(x):
            return ErrorSums(n_mismatched=n_mismatched)

        error, unit = _difference(x_hat, x), 1
        x = x.astype(error.dtype, copy=False)
        size, signal_size = np.abs(error), np.abs(x)
        if np.isinf(largest := size.max()) or np.isinf(signal_size.max()):
            unit = 4  # in which a difference and its modulus both fit
            error, signal_size = x_hat.astype(x.dtype) / unit - x / unit, np.abs(x / unit)
            size = np.abs(error)
            largest = size.max()
        ratios = np.divide(size, signal_size, out=size)
        return ErrorSums(
            signal=Sums.of(x),
            error=Sums.of(error, unit),
            max_error=float(largest * unit),
            # An exact zero gives 0 / 0, which fmax passes over.
            max_relative_error=float(np.fmax.reduce(ratios, initial=0)),
            n_compared=len(x),
            n_mismatched=n_mismatched,
        )


def _widened(values: Array) -> Array:
    """At least float64, but 64-bit integers stay as they are, since it would round them."""
    if values.dtype.kind in "iu" and values.itemsize == 8:
        return values
    is_wide = values.dtype.kind == "c" or values.itemsize > 8
    return values.astype(np.result_type(values, np.float64) if is_wide else np.float64, copy=False)


def _is_among(values: Array, numbers: list[Any]) -> Array:
    found = np.zeros(values.shape, bool)
    for number in numbers:
        found |= values == number
    return found


def _difference(a: Array, b: Array) -> Array:
    if a.dtype.kind in "iu" and b.dtype.kind in "iu":
        (a_high, a_low), (b_high, b_low) = np.divmod(a, 1 << 32), np.divmod(b, 1 << 32)
        return (a_high.astype(float) - b_high) * (1 << 32) + (a_low.astype(float) - b_low)
    return a - b


def _sum_and_squares(values: Array) -> tuple[Fraction, Fraction]:
    """They are taken about the mean, in a unit whose squares fit, and then moved back."""
    exponent = int(np.frexp(max(values.max(), -values.min()))[1])
    if abs(exponent) < _SAFE_EXPONENT:
        exponent = 0
    scaled = np.ldexp(values, -exponent) if exponent else values
    deviations = scaled - (rounded_mean := scaled.mean())
    sums = rounded_mean, deviations.sum(), np.square(deviations, out=deviations).sum()
    mean, first, second = (Fraction(*number.as_integer_ratio()) for number in sums)
    unit, total = Fraction(2) ** exponent, len(values) * mean + first
    return unit * total, unit**2 * (second + mean * (total + first))
