"""ggml's block quantizers, from the libggml-python package."""

import ctypes
from functools import cache
from importlib import metadata

import numpy as np

KINDS = {"Q2_K": 10, "Q3_K": 11, "Q4_0": 2, "IQ4_XS": 23, "Q4_K": 12, "Q5_K": 13, "Q6_K": 14}
_ROW = 256  # the K and IQ kinds need rows of a multiple of this


@cache
def _library():
    files = metadata.files("libggml-python")
    library = ctypes.CDLL(str(next(f for f in files if "ggml-base" in f.name).locate()))
    library.ggml_quantize_chunk.restype = ctypes.c_size_t
    return library


def quantize_with(kind, x):
    """The bytes of a float32 array whose size is a multiple of 256, and a way to decode them."""
    x, room = np.ascontiguousarray(x, np.float32), np.empty(x.size, np.uint8)
    assert x.size % _ROW == 0
    counts = map(ctypes.c_int64, (0, x.size // _ROW, _ROW))
    data = room[: _library().ggml_quantize_chunk(KINDS[kind], x.ctypes, room.ctypes, *counts, None)]

    def decode():
        out = np.empty_like(x)
        name = f"dequantize_row_{kind.lower().replace('_k', '_K')}"
        getattr(_library(), name)(data.ctypes, out.ctypes, ctypes.c_int64(x.size))
        return out

    return data, decode
