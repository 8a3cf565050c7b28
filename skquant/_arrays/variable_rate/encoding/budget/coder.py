"""Codes an array to ``min_sqnr`` or ``max_bits``.

1. Profile every tile.
2. Turn the target into a budget: of squared error for an SQNR, or of bytes for a size.
3. Search for the steps that just meet it, unless the array is no larger without loss.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from skquant._arrays.variable_rate.encoding.budget.lossless_size import LosslessSize
from skquant._arrays.variable_rate.encoding.budget.mixed_units import warn_of_lost_columns
from skquant._arrays.variable_rate.encoding.budget.search import Encode, StepSearch
from skquant._arrays.variable_rate.encoding.budget.spending_model import Budget, SpendingModel
from skquant._arrays.variable_rate.encoding.budget.tiles import (
    Coded,
    Profile,
    encode_at_step,
    profile_tile,
)
from skquant._arrays.variable_rate.encoding.job import Job
from skquant._arrays.variable_rate.encoding.lossless import encode_losslessly
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._arrays.variable_rate.format.tiling import Tiling, shape_of
from skquant._kernels.types import Array

_SHARE_OF_PROFILING = 0.25  # of the progress bar
_SAMPLE_TILES, _SAMPLE_VALUES = 2, 32_768  # The values are shared among the tiles.
_LOSSLESS_BEYOND_DB = 280  # Float64 cannot measure a smaller error of a 64-bit integer.
# A result may fall short of its budget by these shares, which are 0.05 dB, and about 0.02 dB.
_SLACK_OF_ERROR, _SLACK_OF_BYTES = 0.012, 1 / 400
# The model's size may be this far too high, so a lossless result is taken early only below it.
_SURELY_SMALLER = 0.8


def encode_to_budget(job: Job) -> Array:
    every_tile, unit = range(job.n_parts), _unit_of(job)
    is_measurable = job.target.name == "max_bits" or job.target.value < _LOSSLESS_BEYOND_DB
    if not (job.source.size and is_measurable):
        _refuse_if_too_small(job, 0)
        return job.write(job.map(lambda _, tile: encode_losslessly(tile), every_tile))

    samples = _sample_tiles(job)
    step = _first_step(job, samples, unit)
    profiles = list(
        job.map(lambda _, tile: profile_tile(tile, step, unit), every_tile, _SHARE_OF_PROFILING)
    )
    _refuse_if_too_small(job, sum(profile.least_bytes for profile in profiles))
    budget = _budget(job, profiles, job.source.size, job.overhead)
    n_ordinary = [profile.n_ordinary for profile in profiles]
    lossless = LosslessSize(job, samples, n_ordinary)
    if lossless.is_within(_bytes_to_beat(profiles, budget)):
        return job.write(job.map(lossless.encode, every_tile))

    tiles = StepSearch(profiles, budget, _encoder(job, profiles, unit)).run()
    if error := sum(coded.squared_error for coded in tiles):
        if not budget.counts_bytes and lossless.is_within(sum(len(coded.data) for coded in tiles)):
            tiles.clear()
            return job.write(job.map(lossless.encode, every_tile))
        warn_of_lost_columns(job.source, job.extents, unit * math.sqrt(error / sum(n_ordinary)))
    tiles.reverse()  # Each tile is then freed as soon as it is written.
    return job.write(tiles.pop().data for _ in every_tile)


def _encoder(job: Job, profiles: Sequence[Profile], unit: float) -> Encode:
    """The function by which the search codes tiles. Only their first coding counts as progress."""
    coded_before: set[int] = set()

    def encode(numbers: Sequence[int], steps: Sequence[float]) -> Iterator[Coded]:
        step_of = dict(zip(numbers, steps, strict=True))
        progress = (1 - _SHARE_OF_PROFILING) * coded_before.isdisjoint(numbers)
        coded_before.update(numbers)
        return job.map(
            lambda i, tile: encode_at_step(tile, profiles[i], step_of[i], unit), numbers, progress
        )

    return encode


def _unit_of(job: Job) -> float:
    """A power of two near the range of the values, so that no square overflows or vanishes."""
    spans = [min(high.item() - low.item(), 1e308) for low, high, _ in job.extents]
    return math.ldexp(1, min(max(math.frexp(max(spans))[1], -1021), 1023))


def _budget(job: Job, profiles: Sequence[Profile], size: int, overhead: int) -> Budget:
    """The budget for these tiles, which hold ``size`` elements."""
    if job.target.name == "max_bits":
        most: float = _most_bytes(job.target.value, size) - overhead
        return Budget(
            counts_bytes=True, most=most, slack=max(min(size / 1000, most * _SLACK_OF_BYTES), 4)
        )
    n_components = len(job.clamps)
    squares = sum(_squares(profiles[i::n_components]) for i in range(n_components))
    # The last factor covers the rounding of these sums, and of the user's check.
    most = squares * 10 ** (-job.target.value / 10) * (1 - 1e-6)
    return Budget(counts_bytes=False, most=most, slack=most * _SLACK_OF_ERROR)


def _most_bytes(bits_per_value: float, size: int) -> int:
    most = int(min(bits_per_value, 1e6) * size / 8)
    return most - (8 * most / size > bits_per_value)  # The product may have been rounded up.


def _squares(profiles: Sequence[Profile]) -> float:
    """The sum of squares about the mean of all of these tiles."""
    counts, means, squares = np.array([(p.n_ordinary, p.mean, p.squares) for p in profiles]).T
    means -= means[counts.argmax()]
    mean = counts @ means / max(counts.sum(), 1)
    return float(squares.sum() + counts @ (means - mean) ** 2)


def _refuse_if_too_small(job: Job, least_bytes: int) -> None:
    size, least = job.source.size, 8 * (job.overhead + least_bytes)
    if job.target.name != "max_bits":
        return
    if not size:
        raise ValueError("max_bits cannot be met: x is empty, and its header still takes bytes.")
    if least / size > job.target.value:
        digits = 3 - math.floor(math.log10(least / size))
        fits = (math.floor(least / size * 10**digits) + 1) / 10**digits
        raise ValueError(
            f"max_bits={job.target.value:g} is too small: the header and what must be "
            f"exact (NaN, infinities, and up to four values that lie far from the others, "
            f"which count as markers) take {least // 8:,} bytes. The least that fits is "
            f"max_bits={fits:g}."
        )


def _sample_tiles(job: Job) -> list[Tile]:
    """Small regions from the middle of a few tiles, each component in turn."""
    tiling, tiles = Tiling(job.source.shape), []
    count = min(len(tiling), _SAMPLE_TILES)
    for number in ((2 * i + 1) * len(tiling) // (2 * count) for i in range(count)):
        region = list(tiling.region(number))
        while math.prod(shape := shape_of(tuple(region))) > _SAMPLE_VALUES // count:
            axis = shape.index(max(shape))
            start = region[axis].start + shape[axis] // 4
            region[axis] = slice(start, start + (shape[axis] + 1) // 2)
        for component, clamp in enumerate(job.clamps):
            tiles.append(Tile.read(job.source, tuple(region), component, clamp))
    return tiles


def _first_step(job: Job, samples: list[Tile], unit: float) -> float:
    """Guess the step from the samples, well enough to grow each tile's tree for it."""
    profiles = [profile_tile(tile, 0.0, unit) for tile in samples]
    size = sum(len(tile.values) for tile in samples) // len(job.clamps)
    budget = _budget(job, profiles, size, overhead=0)
    return min(SpendingModel(profiles, budget).step_for(budget.most), 1.0)


def _bytes_to_beat(profiles: list[Profile], budget: Budget) -> float:
    """The size within which a lossless result makes the search needless."""
    if budget.counts_bytes:
        return budget.most
    step = SpendingModel(profiles, budget).step_for(budget.most)
    sizes = SpendingModel(profiles, budget._replace(counts_bytes=True)).spending(step)
    return _SURELY_SMALLER * float(sizes.sum())
