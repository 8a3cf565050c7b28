"""Reads a raw DEFLATE stream whose true size is known."""

import zlib

import numpy as np

from skquant._arrays.container.damage import require
from skquant._kernels.types import Array


def inflate(stream: bytes | memoryview, size: int, name: str) -> Array:
    inflater = zlib.decompressobj(wbits=-15)
    try:
        data = inflater.decompress(stream, size + 1)
    except zlib.error:
        data = b""
    require(inflater.eof and not inflater.unused_data and len(data) == size, name)
    return np.frombuffer(data, np.uint8)
