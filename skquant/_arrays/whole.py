"""Decodes a whole array, in one thread or in several."""

from typing import cast

from skquant._arrays.coder import Decoder, TileDecoder
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans
from skquant._plumbing.threads import map_in_threads

# A thread takes this many values at a time. It is a whole number of pages, so none is read twice.
_VALUES_PER_TASK = 1 << 19


def decode_whole(decoder: Decoder, out: Array, n_threads: int) -> None:
    """``out`` is as `Decoder.decode` takes it. Each thread writes a region that no other does."""

    def decode_tile(number: int) -> None:
        tiles = cast(TileDecoder, decoder)
        tiles.decode_tile(number, out[tiles.tiling.region(number)])

    def decode_span(span: slice) -> None:
        decoder.decode(span.start, out.reshape(-1)[span])

    if n_threads == 1:
        decoder.decode(0, out)
    elif hasattr(decoder, "tiling"):
        list(map_in_threads(decode_tile, range(len(decoder.tiling)), n_threads))
    else:
        list(map_in_threads(decode_span, spans(out.size, _VALUES_PER_TASK), n_threads))
