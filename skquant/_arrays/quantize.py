"""From any array to packed codes."""

from typing import Any

from numpy.typing import ArrayLike

from skquant._arrays.fixed_rate.encoder import encode_fixed_rate
from skquant._arrays.fixed_rate.scheme import check_bits_and_block_size
from skquant._arrays.quantized_array import QuantizedArray, wrap
from skquant._arrays.source import Source
from skquant._arrays.survey import survey
from skquant._plumbing.threads import count_threads


def quantize(
    x: ArrayLike,
    bits: int = 4,
    *,
    block_size: int = 32,
    fill_value: Any = None,
    n_jobs: int | None = None,
) -> QuantizedArray:
    """Store an array in little more than ``bits`` bits a value.

    Random signs and a Walsh-Hadamard transform make each group of 128 values nearly
    Gaussian, so the SQNR hardly depends on the data: about 22 dB at 4 bits and 46 dB at 8.
    Rows, columns and levels that differ in mean or size first get their own offset and
    scale. No value leaves the input's range, but the error has no bound per value.

    Parameters
    ----------
    x : array-like of any shape
        Floats, complex numbers or integers. NaN and infinities come back exactly, and a
        masked entry as NaN. A large or memory-mapped array is read in pieces.
    bits : int, default=4
        Bits per code, from 1 to 8.
    block_size : {16, 32, 64, 128}, default=32
        Values that share a scale. Smaller blocks give a higher SQNR; their scales cost 0.5,
        0.25, 0.19 and 0.19 bits a value.
    fill_value : number, optional
        A marker such as -9999, which comes back exactly and does not harm its neighbours.
        One that lies far outside the other values is found without being declared.
    n_jobs : int, optional
        Threads; -1 uses every core. The bytes do not depend on it.

    Returns
    -------
    QuantizedArray

    Warns
    -----
    ModelMismatchWarning
        If some lines along an axis are drowned by their neighbours all the same.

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
    """
    bits, block_size = check_bits_and_block_size(bits, block_size)
    n_threads, source = count_threads(n_jobs), Source(x, fill_value)
    extents = survey(source, n_threads)
    return wrap(encode_fixed_rate(source, extents, bits, block_size, n_threads, lambda _: None))
