"""From any array to packed codes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skquant._arrays.container.header import Extent
from skquant._arrays.fixed_rate.encoder import encode_fixed_rate
from skquant._arrays.modes import FixedRate, Mode, check_mode
from skquant._arrays.progress import reporting
from skquant._arrays.quantized_array import QuantizedArray, with_original_dtype, wrap_encoded
from skquant._arrays.source import Source
from skquant._arrays.survey import survey
from skquant._arrays.variable_rate.encoder import encode_variable_rate
from skquant._arrays.variable_rate.encoding.samples import scattered
from skquant._arrays.variable_rate.format.settings import Target
from skquant._kernels.types import Array
from skquant._plumbing.inputs import integer_rounding
from skquant._plumbing.inputs.tensors import type_name
from skquant._plumbing.threads import count_threads

_MOST_LEVELS = 256  # as many as 8 bits can tell apart


def quantize(
    x: ArrayLike,
    bits: int | None = None,
    *,
    max_error: float | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    min_sqnr: float | None = None,
    max_bits: float | None = None,
    block_size: int | None = None,
    fill_value: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> QuantizedArray:
    """Store an array at the size or the error that you can afford.

    Give at most one of ``bits``, ``max_error``, ``rtol``, ``min_sqnr`` and ``max_bits``; none
    means ``bits=4``. The last four use the correlation between neighbours, and are checked on
    what is stored. In every mode NaN, infinities and markers come back exactly, and no
    value leaves the range of the others.

    Parameters
    ----------
    x : array-like of any shape
        Floats, complex numbers, integers or bool. A masked entry comes back as NaN. A large
        or memory-mapped array is read in pieces.
    bits : int, optional
        Bits per code, from 1 to 8: the fastest mode, in which any row decodes on its own.
        Every row and column gets about the same SQNR, 22 dB at 4 bits and 46 dB at 8.
    max_error : float, optional
        No value is off by more than this; 0 is lossless. Quantizing the result again with
        the same bound, alone or beside new data, keeps it within the bound of the original.
    rtol : float, optional
        No value is off by more than ``atol + rtol * abs(x)``; 0.01 means 1%. It lies between
        0 and 1. Zeros stay zeros, and quantizing the result again is safe, as with ``max_error``.
    atol : float, optional
        Only with ``rtol``: the error that any value may have besides, by default 0. It saves
        bytes on values too small to matter. Without it, no sign changes.
    min_sqnr : float, optional
        The least SQNR in dB, about the mean, in as few bytes as can be.
    max_bits : float, optional
        The most bits per value, with every byte counted, at as high an SQNR as can be.
    block_size : int, optional
        Only with ``bits``: the values that share a scale, 16, 32 (the default), 64 or 128. Smaller
        blocks give a higher SQNR; their scales cost 0.5, 0.25, 0.19 and 0.19 bits a value.
    fill_value : number, optional
        A marker such as -9999, which comes back exactly and does not harm its neighbours.
        One that lies far outside the other values is found without being declared.
    n_jobs : int, optional
        Threads; -1 uses every core. The bytes do not depend on it.
    progress : bool, default=False
        Show a progress bar. This needs tqdm, the ``progress`` extra.

    Returns
    -------
    QuantizedArray
        Integers and bool come back in their own type, except with ``bits``: then as floats.

    Raises
    ------
    ValueError
        If ``max_bits`` cannot hold even the header and the masks. It names the least that can.

    Warns
    -----
    ModelMismatchWarning
        If some rows or columns are drowned by larger ones.

    Examples
    --------
    >>> import numpy as np
    >>> from skquant import quantize, sqnr
    >>> x = np.random.default_rng(0).laplace(size=(1000, 384)).astype(np.float32)
    >>> q = quantize(x, bits=4)
    >>> round(q.bits_per_value, 2), round(sqnr(x, q.dequantize()))
    (4.25, 22)
    >>> q[10:12].shape
    (2, 384)
    >>> bool(np.abs(quantize(x, max_error=0.01).dequantize() - x).max() <= 0.01)
    True
    >>> np.allclose(quantize(x, rtol=0.01).dequantize(), x, rtol=0.01, atol=0)
    True
    >>> round(sqnr(x, quantize(x, min_sqnr=40).dequantize()))
    40
    >>> round(quantize(x, max_bits=2.5).bits_per_value, 1)
    2.5
    """
    targets = {"max_error": max_error, "rtol": rtol, "min_sqnr": min_sqnr, "max_bits": max_bits}
    mode = check_mode(bits, block_size, atol, **targets)
    return with_original_dtype(quantize_as(x, mode, fill_value, n_jobs, progress), type_name(x))


def quantize_as(
    x: Any,
    mode: Mode,
    fill_value: Any,
    n_jobs: object = None,
    progress: object = False,
    *,
    will_be_rewritten: bool = False,
) -> QuantizedArray:
    n_threads = count_threads(n_jobs)
    source = Source(x, fill_value, keep_integers=isinstance(mode, Target))
    with reporting(progress, source.size) as report:
        extents = survey(source, n_threads)
        if isinstance(mode, FixedRate):
            data = _encode_bits(source, extents, mode, n_threads, report)
        else:
            if mode.name in ("max_error", "rtol") and source.dtype == np.float64:
                _refuse_rounded_integers(x, extents[0], mode)
            data = encode_variable_rate(source, extents, mode, n_threads, report, will_be_rewritten)
    return wrap_encoded(data, source.shape, source.dtype, mode.params)


def _encode_bits(
    source: Source,
    extents: tuple[Extent, ...],
    mode: FixedRate,
    n_threads: int,
    report: Callable[[int], None],
) -> Array:
    """Code at a fixed rate, unless tiles hold the array exactly in fewer bytes.

    That happens where an array has a few levels, and the outer ones were taken for markers. Each
    then has a bitmap, beside codes for all positions.
    """
    data = encode_fixed_rate(source, extents, *mode, n_threads, report)
    n_declared = int(np.isfinite(source.fill).sum())
    if not any(len(extent.markers) > n_declared for extent in extents):
        return data
    sample = source.sample(scattered(source.size))
    if len(np.unique(sample)) > min(_MOST_LEVELS, len(sample) / 4):
        return data
    target = Target("bits", *mode)
    exact = encode_variable_rate(source, extents, target, n_threads, lambda _: None, False)
    return exact if len(exact) < len(data) else data


def _refuse_rounded_integers(x: Any, extent: Extent, target: Target) -> None:
    bound = target.second + target.value * 2.0**53 if target.name == "rtol" else target.value
    largest = np.abs([extent.low, extent.high, *extent.markers]).max()
    if largest >= 2**53 and integer_rounding(x) > bound / 1024:  # which the coder has to spare
        raise ValueError(
            "x holds integers beyond 2**53 beside floats or missing values, so it would be read "
            f"as float64, which breaks {target.name}. Pass the integers as an array of their own, "
            "with a fill_value in the place of missing ones."
        )
