"""From pages of records back to values."""

import numpy as np

from skquant._arrays.casting import cast_into
from skquant._arrays.container.frame import FRAME_SIZE, check_length
from skquant._arrays.version1.header import PAGE, parse_header
from skquant._arrays.version1.masks import restore_masked
from skquant._arrays.version1.pages import Pages
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import GROUP, NO_MASK, NO_VECTORS, Array, Frame, Ordinary, Vectors
from skquant._plumbing.pieces import spans

_ALTERNATING = np.array([[1, GROUP, 0]], np.int64)


class Version1Decoder:
    def __init__(self, data: Array, body: bytes, lazy: bool) -> None:
        header = parse_header(body)
        check_length(len(data), FRAME_SIZE + len(body) + sum(header.section_sizes()))
        self._pages = Pages.over(header, data, lazy)
        self.shape, self.dtype = header.shape, header.dtype
        self.params = {"bits": header.scheme.bits, "block_size": header.scheme.block_size}

    def decode(self, first_row: int, out: Array) -> None:
        first, flat = first_row * (out.size // len(out)), out.reshape(-1)
        parts, decoded = self._pages.header.parts, np.promote_types(self.dtype, np.float32)
        if out.dtype == decoded == self.dtype:
            _decode(self._pages, first * parts, flat.view(flat.real.dtype))
            return
        for span in spans(len(flat), PAGE):
            values = np.empty(span.stop - span.start, decoded)
            _decode(self._pages, (first + span.start) * parts, values.view(values.real.dtype))
            with np.errstate(under="ignore"):
                cast_into(values.astype(self.dtype, copy=False), flat[span])


def _decode(pages: Pages, start: int, values: Array) -> None:
    """Fill ``values``, which are float32 or float64, from flat position ``start``."""
    stop = start + len(values)
    for page in range(start // PAGE, -(-stop // PAGE) if len(values) else 0):
        low, high = max(start, page * PAGE), min(stop, (page + 1) * PAGE)
        target = values[low - start : high - start]
        if low % GROUP == 0 and high % GROUP == 0:
            _decode_groups(pages, page, low, target)
        else:
            skipped = low % GROUP
            whole = np.empty(-(-(skipped + len(target)) // GROUP) * GROUP, values.dtype)
            _decode_groups(pages, page, low - skipped, whole)
            target[...] = whole[skipped : skipped + len(target)]


def _decode_groups(pages: Pages, page: int, start: int, values: Array) -> None:
    header, groups = pages.header, values.reshape(-1, GROUP)
    records, mask = pages.read(page)
    own = records[start % PAGE // GROUP :][: len(groups)]
    frame = Frame(0.0, Vectors(_ALTERNATING, np.tile(header.offset, GROUP // 2)), NO_VECTORS)
    largest = float(np.finfo(header.dtype).max)
    finite = Ordinary(-largest, largest)
    kernels.dequantize_groups(
        own, start // GROUP, header.scheme, frame, finite, False, NO_MASK, groups
    )
    if mask:
        page_length = min(PAGE, header.length - page * PAGE)
        real = values[: header.length - start]
        restore_masked(mask, page_length, start % PAGE, header.fill, real)
