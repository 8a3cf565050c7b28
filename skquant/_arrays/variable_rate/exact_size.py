"""Whether an array fits a size without loss, found with as little coding as possible.

Values that were once integers, or that repeat, can take less without loss than with it.
"""

import numpy as np

from skquant._arrays.variable_rate.exact import encode_exactly
from skquant._arrays.variable_rate.job import Job
from skquant._arrays.variable_rate.tile import Tile
from skquant._plumbing.caching import cached

# How far too high an estimate may be. A small sample cannot afford the palette that a tile can.
_DOUBT_OF_SAMPLE, _DOUBT_OF_TILE = 2.5, 1.4


class ExactSize:
    def __init__(self, job: Job, samples: list[Tile], n_ordinary: list[int]) -> None:
        """``n_ordinary`` counts each tile's ordinary values."""
        self._job, self._samples, self._n_ordinary = job, samples, n_ordinary

    def is_within(self, most_bytes: float) -> bool:
        source = self._job.source
        is_coarse = source.dtype.kind in "biu" or any(
            t.count and t.has_repeats for t in self._samples
        )
        return (
            (is_coarse or 4 * most_bytes > source.size * source.dtype.itemsize)
            and self._by_sample <= _DOUBT_OF_SAMPLE * most_bytes
            and self._by_one_tile <= _DOUBT_OF_TILE * most_bytes
            and self._measured <= most_bytes
        )

    @cached
    def _by_sample(self) -> float:
        return self._scaled_up([(self._payload(tile), tile.count) for tile in self._samples])

    @cached
    def _by_one_tile(self) -> float:
        fullest = int(np.argmax(self._n_ordinary))
        return self._scaled_up(
            list(self._job.map(lambda _, t: (self._payload(t), t.count), [fullest]))
        )

    @cached
    def _measured(self) -> int:
        return sum(self._job.map(lambda _, t: len(encode_exactly(t)), range(self._job.n_parts)))

    def _payload(self, tile: Tile) -> int:
        """On the low side: without the mask, or what any tile takes."""
        return len(encode_exactly(tile)) - len(tile.mask) - 64

    def _scaled_up(self, sizes_and_counts: list[tuple[int, int]]) -> float:
        size, count = np.sum(sizes_and_counts, axis=0).tolist()
        return float(size * sum(self._n_ordinary) / max(count, 1))
