"""The one interface between `QuantizedArray` and the coders."""

from collections.abc import Callable
from typing import Any, Literal, Protocol

import numpy as np

from skquant._arrays.container.envelope import open_envelope
from skquant._arrays.container.parts import Container
from skquant._arrays.fixed_rate.decoder import FixedRateDecoder
from skquant._arrays.fixed_rate.format.settings import FIXED_RATE
from skquant._arrays.variable_rate.decoder import VariableRateDecoder
from skquant._arrays.variable_rate.format.settings import VARIABLE_RATE
from skquant._arrays.variable_rate.format.tiling import Tiling
from skquant._arrays.version1.decoder import Version1Decoder
from skquant._kernels.types import Array

Verify = Literal["now", "on read", "never"]


class Decoder(Protocol):
    """Making one checks the coder's settings and its number of parts, and reads no part."""

    shape: tuple[int, ...]
    dtype: np.dtype
    params: dict[str, Any]  # the arguments of `quantize`

    def decode(self, first_row: int, out: Array) -> None:
        """Fill ``out`` with the rows from ``first_row`` on.

        ``out`` is C-contiguous and not empty, and has the array's shape but for its first axis;
        a 0-dimensional array counts as one row. Values reach another type through `cast_into`.
        """


class GroupDecoder(Decoder, Protocol):
    """Any ``group_size`` values of the flattened array, from a multiple of it, decode alone.

    So `decode` also takes a flat ``out``, and then counts each value as a row.
    """

    group_size: int

    def decode_listed(self, numbers: Array, out: Array) -> None:
        """Fill each row of ``out``, of `dtype`, with one group. The ``numbers`` ascend."""


class TileDecoder(Decoder, Protocol):
    """Boxes decode alone."""

    tiling: Tiling

    def decode_tile(self, number: int, out: Array) -> None:
        """``out`` has the tile's shape, and any strides and type."""


# By the number in the header.
DECODERS: dict[int, Callable[[Container], Decoder]] = {
    FIXED_RATE: FixedRateDecoder,
    VARIABLE_RATE: VariableRateDecoder,
}


def open_decoder(data: Array, verify: Verify) -> Decoder:
    """From bytes of any version, which must not change. The header is always verified."""
    version, body = open_envelope(data)
    if version == 1:
        return Version1Decoder(data, body, lazy=verify != "now")
    container = Container(data, version, body, lazy=verify == "on read")
    if container.header.coder not in DECODERS:
        raise ValueError(
            f"The data is from coder {container.header.coder}, which this skquant lacks. "
            "Upgrade skquant."
        )
    for number in range(len(container) if verify == "now" else 0):
        container.verify(number)
    return DECODERS[container.header.coder](container)
