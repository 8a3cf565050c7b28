"""Raw DEFLATE streams (RFC 1951), whose true size the reader knows."""

import zlib

import numpy as np

from skquant._arrays.container.damage import require
from skquant._kernels.types import Array

_RAW = -15  # This asks zlib for its largest window, and for no header or checksum.


def deflate(data: bytes, level: int = 6) -> bytes:
    return zlib.compress(data, level, wbits=_RAW)


def inflate(stream: bytes | memoryview, size: int, name: str) -> Array:
    """The ``size`` bytes of the stream. ``name`` says what it holds, for a report of damage."""
    inflater = zlib.decompressobj(wbits=_RAW)
    try:
        data = inflater.decompress(stream, size + 1)
    except zlib.error:
        data = b""
    require(inflater.eof and not inflater.unused_data and len(data) == size, name)
    return np.frombuffer(data, np.uint8)
