"""The coder's settings in the header, which are a `Scheme`."""

from functools import lru_cache

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, little_endian, varints
from skquant._kernels.fixed_rate_types import BLOCK_SIZES, GROUP, Scheme

# The format fixes both.
FIXED_RATE = 0  # the coder's number in the header
PAGE = 512 * GROUP  # the values of a component that one part holds


def pack_settings(scheme: Scheme) -> bytes:
    """The negative levels mirror the positive ones, and are not stored."""
    tables = np.concatenate([scheme.levels[len(scheme.levels) // 2 :], scheme.scales])
    sizes = varints(scheme.bits, scheme.block_size, scheme.index_bits)
    return sizes + little_endian(tables, np.float32)


@lru_cache(maxsize=32)  # All the chunks of a store have the same settings.
def parse_settings(settings: bytes) -> Scheme:
    reader = FieldReader(settings)
    bits, block_size, index_bits = (reader.varint() for _ in range(3))
    require(1 <= bits <= 8 and block_size in BLOCK_SIZES and index_bits in (4, 6), "bit width")
    positive, scales = (reader.array(np.float32, 2**n) for n in (bits - 1, index_bits))
    require(all(np.all((t > 0) & (t < 2**32)) for t in (positive, scales)), "level or scale")
    require(not reader.rest(), "size")
    levels = np.append(-positive[::-1], positive)
    return Scheme(bits, block_size, index_bits, levels, scales)
