"""From any array to packed codes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skquant._arrays.header import PAGE, Header
from skquant._arrays.masks import pack_mask
from skquant._arrays.pages import GROUPS_PER_PAGE, Pages, page_checksum
from skquant._arrays.quantized_array import QuantizedArray
from skquant._arrays.scheme import check_bits_and_block_size, design_scheme
from skquant._arrays.source import FlatSource
from skquant._arrays.survey import common_offset, warn_of_mixed_units
from skquant._core.parallel import PIECE, count_threads, map_in_threads, spans
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import GROUP, Array


def quantize(
    x: ArrayLike,
    bits: int = 4,
    *,
    block_size: int = 32,
    fill_value: Any = None,
    n_jobs: int | None = None,
) -> QuantizedArray:
    """Store an array whose values share one unit in little more than ``bits`` bits a value.

    Random signs and a Walsh-Hadamard transform make each group of 128 values nearly
    Gaussian, so the SQNR hardly depends on the data: about 22 dB at 4 bits and 46 dB at 8.
    The error follows the largest values in each group, and has no bound per value.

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
    n_jobs : int, optional
        Threads; -1 uses every core. The bytes do not depend on it.

    Returns
    -------
    QuantizedArray

    Warns
    -----
    ModelMismatchWarning
        If a sample shows that the columns, along the last axis, differ in scale.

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
    scheme, search = design_scheme(*check_bits_and_block_size(bits, block_size))
    n_threads, source = count_threads(n_jobs), FlatSource(x, fill_value)
    scheme = scheme._replace(offset=common_offset(source))
    warn_of_mixed_units(source, scheme.offset)
    records = np.empty((-(-source.length // GROUP), scheme.record_size), np.uint8)

    def encode(span: slice) -> list[tuple[int, bytes]]:
        """Write the span's records, and return each page's checksum and mask."""
        values, is_fill = source.read(span)
        groups, first = _as_groups(values), span.start // GROUP
        own = records[first : first + len(groups)]
        is_clean = kernels.quantize_groups(groups, first, scheme, search, own)
        pages = []
        for page, rows in zip(
            spans(len(values), PAGE), spans(len(own), GROUPS_PER_PAGE), strict=True
        ):
            mask = (
                b""
                if is_clean
                else pack_mask(values[page], None if is_fill is None else is_fill[page])
            )
            pages.append((page_checksum(own[rows], mask), mask))
        return pages

    checksums, mask_ends, masks = [], [], bytearray()
    for pages in map_in_threads(encode, spans(source.length, PIECE), n_threads):
        for checksum, mask in pages:
            masks += mask
            checksums.append(checksum)
            mask_ends.append(len(masks))
    header = Header(source.shape, source.dtype, scheme, source.fill, len(masks))
    index = np.array(checksums, "<u4"), np.array(mask_ends if masks else [], "<u8")
    return QuantizedArray._of(Pages(header, records, *index, np.frombuffer(masks, np.uint8)))


def _as_groups(values: Array) -> Array:
    if missing := -len(values) % GROUP:
        values = np.pad(values, (0, missing), constant_values=np.nan)
    return values.reshape(-1, GROUP)
