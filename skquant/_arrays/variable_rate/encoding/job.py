"""One array being coded: its tiles, the threads that work on them, and the container they go to."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from skquant._arrays.container.header import Extent, Header
from skquant._arrays.container.parts import ContainerWriter, make_part, overhead
from skquant._arrays.source import Source
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._arrays.variable_rate.format.settings import VARIABLE_RATE, Target, write_settings
from skquant._arrays.variable_rate.format.tiling import Tiling
from skquant._kernels.types import Array
from skquant._plumbing.threads import map_in_threads

Result = TypeVar("Result")


class Job(NamedTuple):
    """Tiles are numbered as the container's parts are, so a complex tile has two numbers."""

    source: Source
    extents: tuple[Extent, ...]  # for each component, as the survey found them
    clamps: list[Extent]  # the same, or narrowed to what the tiles may decode to
    target: Target
    n_threads: int
    report: Callable[[int], None]  # takes the number of elements that are done

    @property
    def n_parts(self) -> int:
        return len(Tiling(self.source.shape)) * len(self.clamps)

    @property
    def overhead(self) -> int:
        """The bytes of the header and the index."""
        return overhead(self._header(), self.n_parts)

    def map(
        self, work: Callable[[int, Tile], Result], numbers: Iterable[int], progress: float = 0.0
    ) -> Iterator[Result]:
        """Read the tiles with these numbers, and give what ``work`` makes of each, in order.

        ``progress`` is the share of the progress bar that this work on every tile would fill.
        """
        tiling = Tiling(self.source.shape)

        def on_tile(number: int) -> tuple[int, Result]:
            place, component = divmod(number, len(self.clamps))
            with np.errstate(all="ignore"):
                region, clamp = tiling.region(place), self.clamps[component]
                tile = Tile.read(self.source, region, component, clamp)
                return len(tile.values), work(number, tile)

        for size, result in map_in_threads(on_tile, numbers, self.n_threads):
            self.report(int(progress * size / len(self.clamps)))
            yield result

    def write(self, parts: Iterable[bytes]) -> Array:
        """The whole array's bytes, from those of each tile."""
        writer = ContainerWriter(self._header(), self.n_parts)
        for part in parts:
            writer.append(make_part(part))
        return writer.finish()

    def _header(self) -> Header:
        settings = write_settings(self.target, self.clamps)
        return Header(VARIABLE_RATE, self.source.dtype, self.source.shape, self.extents, settings)
