"""From pages of records back to values."""

import numpy as np

from skquant._arrays.container.header import PAGE
from skquant._arrays.container.masks import restore_masked
from skquant._arrays.container.pages import Pages
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import GROUP, Array


def decode(pages: Pages, start: int, values: Array) -> None:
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
    kernels.dequantize_groups(own, start // GROUP, header.scheme, groups)
    if header.dtype == np.float16:
        np.clip(values, -65504, 65504, out=values)
    if mask:
        page_length = min(PAGE, header.length - page * PAGE)
        real = values[: header.length - start]
        restore_masked(mask, page_length, start % PAGE, header.fill, real)
