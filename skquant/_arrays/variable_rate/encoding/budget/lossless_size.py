"""Finds out whether an array fits a size without loss, with as little coding as possible.

Values that were once integers, or that repeat, can take fewer bytes without loss than with it.
"""

import numpy as np

from skquant._arrays.variable_rate.encoding.job import Job
from skquant._arrays.variable_rate.encoding.lossless import encode_losslessly
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._plumbing.caching import cached

# An estimate may be this many times too high, because a small sample cannot afford the palette that
# a whole tile can. Larger factors only cost time.
_DOUBT_OF_SAMPLES, _DOUBT_OF_ONE_TILE = 2.5, 1.4
_FIXED_BYTES = 64  # About this much of any tile is tables, and does not grow with the tile.
_MOST_KEPT_BYTES = 1 << 24  # This bounds the memory that is held beside the result.


class LosslessSize:
    """Estimates the size from samples, then from one tile, and measures it only if both allow."""

    def __init__(self, job: Job, samples: list[Tile], n_ordinary: list[int]) -> None:
        """``n_ordinary`` counts each tile's ordinary values."""
        self._job, self._samples, self._n_ordinary = job, samples, n_ordinary
        self._kept: dict[int, bytes] = {}

    def encode(self, number: int, tile: Tile) -> bytes:
        """Code a tile without loss. A short result is kept, since it may be needed again."""
        data = self._kept.get(number) or encode_losslessly(tile)
        if len(data) * len(self._n_ordinary) <= _MOST_KEPT_BYTES:
            self._kept[number] = data
        return data

    def is_within(self, most_bytes: float) -> bool:
        return (
            self._samples_allow(most_bytes)
            and self._by_one_tile <= _DOUBT_OF_ONE_TILE * most_bytes
            and self._measured <= most_bytes
        )

    def _samples_allow(self, most_bytes: float) -> bool:
        if not any(tile.count for tile in self._samples):
            return True  # They fell on holes, and so rule nothing out.
        is_discrete = any(tile.count and (tile.is_discrete or tile.unit) for tile in self._samples)
        # Continuous floats never shrink to a quarter.
        raw_bytes = sum(self._n_ordinary) * self._samples[0].values.itemsize
        may_shrink = is_discrete or 4 * most_bytes > raw_bytes
        may_fit = may_shrink and self._by_samples <= _DOUBT_OF_SAMPLES * most_bytes
        return may_fit or self._has_patterns(most_bytes)

    def _has_patterns(self, most_bytes: float) -> bool:
        """A pattern is paid for once, however long it goes on, so a sample's size says little."""
        share = most_bytes / max(sum(self._n_ordinary), 1)
        return any(
            tile.count and tile.patterned(max(share * tile.count, 1)) for tile in self._samples
        )

    @cached
    def _by_samples(self) -> float:
        return self._scaled_up([_size_and_count(t, encode_losslessly(t)) for t in self._samples])

    @cached
    def _by_one_tile(self) -> float:
        def measure(number: int, tile: Tile) -> tuple[int, int]:
            return _size_and_count(tile, self.encode(number, tile))

        fullest = [int(np.argmax(self._n_ordinary))]
        return self._scaled_up(list(self._job.map(measure, fullest)))

    @cached
    def _measured(self) -> int:
        return sum(map(len, self._job.map(self.encode, range(len(self._n_ordinary)))))

    def _scaled_up(self, sizes_and_counts: list[tuple[int, int]]) -> float:
        size, count = np.sum(sizes_and_counts, axis=0).tolist()
        return float(size * sum(self._n_ordinary) / max(count, 1))


def _size_and_count(tile: Tile, data: bytes) -> tuple[int, int]:
    """The bytes that the ordinary values alone take, and their number."""
    return len(data) - len(tile.mask) - _FIXED_BYTES, tile.count
