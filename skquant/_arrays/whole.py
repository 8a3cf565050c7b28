"""Decodes a whole array, in one thread or in several."""

from typing import cast

from skquant._arrays.coder import Decoder, TileDecoder
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans
from skquant._plumbing.threads import map_in_threads

# A task is a whole number of pages, so that none is read twice, and at least this many values. Each
# thread gets few, as the system clears fresh memory 2 MB at a time, and twice where two tasks meet.
_VALUES_PER_TASK = 1 << 19
_PAGE, _TASKS_PER_THREAD = 1 << 16, 2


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
        share = out.size // (_TASKS_PER_THREAD * n_threads) // _PAGE * _PAGE
        list(map_in_threads(decode_span, spans(out.size, max(share, _VALUES_PER_TASK)), n_threads))
