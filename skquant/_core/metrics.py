"""The measured signal-to-quantization-noise ratio."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skquant._core import lazy
from skquant._core.checks import as_number_array
from skquant._core.parallel import PIECE, spans
from skquant._kernels.types import Array

Axes = tuple[int, ...]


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
    signal: Any = x if lazy.is_dask_array(x) else as_number_array(x, "x")
    copy: Any = x_hat if lazy.is_dask_array(x_hat) else as_number_array(x_hat, "x_hat")
    if not np.array_equal(signal.shape, copy.shape, equal_nan=True):
        raise ValueError(f"x and x_hat must have one shape, got {signal.shape} and {copy.shape}.")
    if signal.size == 0:
        raise ValueError("x is empty, so it has no SQNR.")
    summed = range(signal.ndim) if axis is None else np.atleast_1d(axis)
    np.empty((0,) * signal.ndim).sum(axis=axis)  # for NumPy's error about a bad axis
    axes = tuple(int(i) % signal.ndim for i in summed)

    if lazy.is_dask_array(signal) or lazy.is_dask_array(copy):
        norms = _norms_of_dask(*lazy.chunked_alike(signal, copy), axes)
    else:
        norms = _norms(signal, copy, axes)
    power, noise, present = norms.squeeze(tuple(i + 1 for i in axes))
    with np.errstate(divide="ignore", invalid="ignore"):
        decibels = np.where(noise == 0, np.inf, 20 * (np.log10(power) - np.log10(noise)))
    decibels[present == 0] = np.nan
    return decibels if decibels.ndim else float(decibels)


def _norms(x: Array, x_hat: Array, axes: Axes) -> Array:
    """Stacked, with the axes kept: the norms of signal and error, and whether any value counts."""
    if x.size > PIECE:
        longest = int(np.argmax(x.shape))
        step = PIECE * x.shape[longest] // x.size
        indices = [(slice(None),) * longest + (span,) for span in spans(x.shape[longest], step)]
        parts = (_norms(x[index], x_hat[index], axes) for index in indices)
        return (
            reduce(np.hypot, parts) if longest in axes else np.concatenate(list(parts), longest + 1)
        )

    x, x_hat = as_number_array(x, "x"), as_number_array(x_hat, "x_hat")
    dtype = np.complex128 if "c" in (x.dtype.kind, x_hat.dtype.kind) else np.float64
    x, x_hat = x.astype(dtype), x_hat.astype(dtype)
    present = np.isfinite(x) & np.isfinite(x_hat)
    if not present.all():
        if not np.array_equal(x[~present], x_hat[~present], equal_nan=True):
            raise ValueError("x and x_hat must have their NaN and infinities in the same places.")
        x[~present] = x_hat[~present] = 0
    return np.stack([_norm(x, axes), _norm(x - x_hat, axes), present.any(axes, keepdims=True)])


def _norm(x: Array, axes: Axes) -> Array:
    """The Euclidean norm over 2**32. Neither it nor a square on the way can overflow."""
    magnitude = np.abs(x)
    largest = np.max(magnitude, axes, keepdims=True, initial=np.finfo(float).tiny)
    with np.errstate(under="ignore"):
        return largest * (np.sqrt(np.square(magnitude / largest).sum(axes, keepdims=True)) / 2**32)


def _norms_of_dask(x: Any, x_hat: Any, axes: Axes) -> Array:
    import dask.array

    indices = tuple(range(1, x.ndim + 1))
    per_block = dask.array.blockwise(
        _norms, (0, *indices), x, indices, x_hat, indices, axes, None,
        new_axes={0: 3},
        adjust_chunks={i + 1: 1 for i in axes},
        align_arrays=False,
        meta=np.empty((0,) * (x.ndim + 1)),
    )  # fmt: skip
    summed = tuple(i + 1 for i in axes)
    merged = dask.array.reduction(per_block, _hypot, _hypot, summed, keepdims=True, dtype=float)
    return np.asarray(merged.compute())


def _hypot(norms: Array, axis: Axes, keepdims: Any) -> Array:
    return np.asarray(np.hypot.reduce(norms, axis, keepdims=keepdims))
