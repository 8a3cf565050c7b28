"""One array being coded: its tiles, the threads that work on them, and the container they go to."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from skquant._arrays.container.header import Extent, Header
from skquant._arrays.container.parts import ContainerWriter, make_part, overhead
from skquant._arrays.source import Source
from skquant._arrays.variable_rate.settings import VARIABLE_RATE, Target, pack_settings
from skquant._arrays.variable_rate.tile import Tile
from skquant._arrays.variable_rate.tiling import Tiling
from skquant._kernels.types import Array
from skquant._plumbing.threads import map_in_threads

Result = TypeVar("Result")


class Job(NamedTuple):
    """Tiles are numbered as their parts are: a complex tile counts twice."""

    source: Source
    extents: tuple[Extent, ...]
    clamps: list[Extent]
    target: Target
    n_threads: int
    report: Callable[[int], None]  # takes the number of elements that are done

    @property
    def n_parts(self) -> int:
        return len(Tiling(self.source.shape)) * len(self.clamps)

    @property
    def overhead(self) -> int:
        return overhead(self._header(), self.n_parts)

    def map(
        self, work: Callable[[int, Tile], Result], numbers: Iterable[int], weight: float = 0.0
    ) -> Iterator[Result]:
        """``weight`` is the share of the whole call that this work on every tile would be."""
        tiling = Tiling(self.source.shape)

        def on_tile(number: int) -> tuple[int, Result]:
            box, part = divmod(number, len(self.clamps))
            with np.errstate(all="ignore"):
                tile = Tile.read(self.source, tiling.box(box), part, self.clamps[part])
                return len(tile.values), work(number, tile)

        for size, result in map_in_threads(on_tile, numbers, self.n_threads):
            self.report(int(weight * size / len(self.clamps)))
            yield result

    def write(self, parts: Iterable[bytes]) -> Array:
        writer = ContainerWriter(self._header(), self.n_parts)
        for part in parts:
            writer.append(make_part(part))
        return writer.finish()

    def _header(self) -> Header:
        settings = pack_settings(self.target, self.clamps)
        return Header(VARIABLE_RATE, self.source.dtype, self.source.shape, self.extents, settings)
