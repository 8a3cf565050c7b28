"""Rounds floats to half floats, as in ``c/fixed_rate/format/narrow.h``."""

import numpy as np

from skquant._kernels.types import LARGEST_BFLOAT16, Array


def narrow(x: Array, is_bfloat: bool, bits: Array) -> None:
    """Round float32 to the bits of float16 or bfloat16. Finite values are clipped to the range."""
    largest = LARGEST_BFLOAT16 if is_bfloat else float(np.finfo(np.float16).max)
    with np.errstate(all="ignore"):
        clipped = np.where(np.isfinite(x), x.clip(-largest, largest), x)
        if is_bfloat:
            wide = clipped.view(np.uint32)
            bits[...] = np.where(
                np.isnan(x), wide >> 16 | 0x40, wide + 0x7FFF + (wide >> 16 & 1) >> 16
            )
        else:
            bits.view(np.float16)[...] = clipped
