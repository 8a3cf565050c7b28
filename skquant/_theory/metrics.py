"""The measured signal-to-quantization-noise ratio."""

import operator
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skquant._kernels.types import Array
from skquant._plumbing.dask_blocks import chunked_alike
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import as_number_array, is_dask_array, read_input
from skquant._plumbing.pieces import PIECE, spans

Axes = tuple[int, ...]


@default_errstate
def sqnr(x: ArrayLike, x_hat: ArrayLike, *, axis: int | tuple[int, ...] | None = None) -> Any:
    """``10 log10(sum |x|**2 / sum |x - x_hat|**2)``, in dB.

    The mean is not taken out, so centre both arrays first to score data with an offset.
    Dask arrays are reduced chunk by chunk, in one pass.

    Parameters
    ----------
    x, x_hat : array-like, of the same shape
        The signal and its reconstruction. NaN, masked entries and infinities are left
        out where both arrays have the same one, and refused elsewhere.
    axis : int or tuple of int, optional
        The axes to sum over; all by default.

    Returns
    -------
    float, or ndarray without the summed axes
        ``inf`` where the reconstruction is exact, and NaN where nothing is left to sum.

    Examples
    --------
    >>> from skquant import sqnr
    >>> round(sqnr([1.0, -1.0], [0.9, -0.9]), 6)
    20.0
    """
    signal = read_input(x, "x", lazy=True).with_nan()
    copy = read_input(x_hat, "x_hat", lazy=True).with_nan()
    if not np.array_equal(signal.shape, copy.shape, equal_nan=True):
        raise ValueError(f"x and x_hat must have one shape, got {signal.shape} and {copy.shape}.")
    if signal.size == 0:
        raise ValueError("x is empty, so it has no SQNR.")
    summed = range(signal.ndim) if axis is None else np.atleast_1d(axis)
    if not all(-signal.ndim <= i < signal.ndim for i in summed):
        raise ValueError(f"axis={axis} is out of bounds for {signal.ndim} dimensions.")
    axes = tuple(operator.index(i) % signal.ndim for i in summed)

    if is_dask_array(signal) or is_dask_array(copy):
        energies = _log_energies_of_dask(*chunked_alike(signal, copy), axes)
    else:
        energies = _log_energies(signal, copy, axes)
    power, noise, present = energies.squeeze(tuple(i + 1 for i in axes))
    with np.errstate(invalid="ignore"):
        decibels = np.where(noise == -np.inf, np.inf, (power - noise) * (10 / np.log(10)))
    decibels[present == -np.inf] = np.nan
    return decibels if decibels.ndim else float(decibels)


@default_errstate
def _log_energies(x: Array, x_hat: Array, axes: Axes) -> Array:
    """Logarithms, so that no unit overflows, of the signal's and error's energy and the count.

    The three are stacked, and the summed axes kept.
    """
    if x.size > PIECE:
        longest = int(np.argmax(x.shape))
        step = PIECE * x.shape[longest] // x.size
        indices = [(slice(None),) * longest + (span,) for span in spans(x.shape[longest], step)]
        parts = (_log_energies(x[index], x_hat[index], axes) for index in indices)
        if longest in axes:
            return reduce(np.logaddexp, parts)
        return np.concatenate(list(parts), longest + 1)

    x, x_hat = as_number_array(x, "x"), as_number_array(x_hat, "x_hat")
    dtype = np.complex128 if "c" in (x.dtype.kind, x_hat.dtype.kind) else np.float64
    with np.errstate(all="ignore"):
        x, x_hat = x.astype(dtype), x_hat.astype(dtype)
        present = np.isfinite(x) & np.isfinite(x_hat)
        if not np.array_equal(x[~present], x_hat[~present], equal_nan=True):
            raise ValueError("x and x_hat must have their NaN and infinities in the same places.")
        x[~present] = x_hat[~present] = 0
        energies = np.stack([_log_energy(x, axes), _log_energy(x - x_hat, axes)])
        if np.isnan(energies).any():  # a difference or a modulus overflowed
            quarters = x / 4, x / 4 - x_hat / 4
            energies = np.stack([_log_energy(part, axes) for part in quarters]) + np.log(16)
        return np.concatenate([energies, [np.log(present.sum(axes, keepdims=True))]])


def _log_energy(x: Array, axes: Axes) -> Array:
    magnitude = np.abs(x)
    largest = np.max(magnitude, axes, keepdims=True, initial=np.finfo(float).smallest_subnormal)
    return 2 * np.log(largest) + np.log(np.square(magnitude / largest).sum(axes, keepdims=True))


def _log_energies_of_dask(x: Any, x_hat: Any, axes: Axes) -> Array:
    import dask.array

    indices = tuple(range(1, x.ndim + 1))
    per_block = dask.array.blockwise(
        _log_energies, (0, *indices), x, indices, x_hat, indices, axes, None,
        new_axes={0: 3},
        adjust_chunks={i + 1: 1 for i in axes},
        align_arrays=False,
        meta=np.empty((0,) * (x.ndim + 1)),
    )  # fmt: skip
    summed = tuple(i + 1 for i in axes)
    merged = dask.array.reduction(
        per_block, _add_logs, _add_logs, summed, keepdims=True, dtype=float
    )
    return np.asarray(merged.compute())


@default_errstate
def _add_logs(logs: Array, axis: Axes, keepdims: Any) -> Array:
    return np.asarray(np.logaddexp.reduce(logs, axis, keepdims=keepdims))
