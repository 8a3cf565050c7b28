"""Codes an array to ``min_sqnr`` or ``max_bits``: looks at it, sets a budget, and searches."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from skquant._arrays.variable_rate.exact import encode_exactly
from skquant._arrays.variable_rate.exact_size import ExactSize
from skquant._arrays.variable_rate.job import Job
from skquant._arrays.variable_rate.measured import Outcome, Outlook, encode_at, look_at
from skquant._arrays.variable_rate.mixed_units import warn_of_lost_columns
from skquant._arrays.variable_rate.search import Search
from skquant._arrays.variable_rate.spending_model import Budget, Model
from skquant._arrays.variable_rate.tile import Tile
from skquant._arrays.variable_rate.tiling import Tiling, shape_of
from skquant._kernels.types import Array

_SHARE_OF_LOOKING = 0.25  # of the call's time
_SAMPLE_BOXES, _SAMPLE_BOX_SIZE = 2, 16_384
_EXACT_BEYOND_DB = 280  # where float64 can no longer measure the error of a 64-bit integer


def encode_to_budget(job: Job) -> Array:
    everything, unit = range(job.n_parts), _unit_of(job)
    is_measurable = job.target.name == "max_bits" or job.target.value < _EXACT_BEYOND_DB
    if not (job.source.size and is_measurable):
        _refuse_if_too_small(job, 0)
        return _write_exactly(job)
    samples = _sample_tiles(job)
    step = _first_step(job, samples, unit)
    outlooks = list(job.map(lambda _, t: look_at(t, step, unit), everything, _SHARE_OF_LOOKING))
    _refuse_if_too_small(job, sum(outlook.least_bytes for outlook in outlooks))
    budget = _budget(job, outlooks, job.source.size, job.overhead)
    exact = ExactSize(job, samples, [outlook.n_ordinary for outlook in outlooks])
    if exact.is_within(
        budget.most if budget.counts_bytes else 0.8 * _expected_size(outlooks, budget)
    ):
        return _write_exactly(job)

    coded: set[int] = set()

    def encode(tiles: Sequence[int], steps: Sequence[float]) -> Iterator[Outcome]:
        step_of, weight = dict(zip(tiles, steps, strict=True)), 1 - _SHARE_OF_LOOKING
        weight *= coded.isdisjoint(tiles)
        coded.update(tiles)
        return job.map(lambda i, t: encode_at(t, outlooks[i], step_of[i], unit), tiles, weight)

    outcomes = Search(outlooks, budget, encode).run()
    size = sum(len(outcome.part) for outcome in outcomes)
    error = sum(outcome.squared_error for outcome in outcomes)
    if error and not budget.counts_bytes and exact.is_within(size):
        outcomes.clear()
        return _write_exactly(job)
    if error:
        count = sum(outlook.n_ordinary for outlook in outlooks)
        warn_of_lost_columns(job.source, job.extents, unit * math.sqrt(error / count))
    outcomes.reverse()  # so that each part is freed as it is written
    return job.write(outcomes.pop().part for _ in everything)


def _unit_of(job: Job) -> float:
    """A power of two near the range of the values, so that no square overflows or vanishes."""
    spans = [min(high.item() - low.item(), 1e308) for low, high, _ in job.extents]
    return math.ldexp(1, min(max(math.frexp(max(spans))[1], -1021), 1023))


def _budget(job: Job, outlooks: Sequence[Outlook], size: int, overhead: int) -> Budget:
    """For tiles that hold ``size`` elements."""
    if job.target.name == "max_bits":
        most: float = _most_bytes(job.target.value, size) - overhead
        return Budget(True, most, max(min(size / 1000, most / 400), 4))
    squares = sum(_squares(outlooks[part :: len(job.clamps)]) for part in range(len(job.clamps)))
    # The last factor covers the rounding of these sums, and of the user's own.
    most = squares * 10 ** (-job.target.value / 10) * (1 - 1e-6)
    return Budget(False, most, most * 0.012)


def _most_bytes(bits_per_value: float, size: int) -> int:
    most = int(min(bits_per_value, 1e6) * size / 8)
    return most - (8 * most / size > bits_per_value)


def _squares(outlooks: Sequence[Outlook]) -> float:
    """About the mean of all of these tiles."""
    counts, means, squares = np.array([outlook[:3] for outlook in outlooks]).T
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
            f"exact (NaN, infinities, far-off markers, or every value if there are only five "
            f"distinct ones or fewer) take {least // 8:,} bytes. The least that fits is "
            f"max_bits={fits:g}."
        )


def _sample_tiles(job: Job) -> list[Tile]:
    """Small boxes from the middle of a few tiles, in the order of the parts."""
    tiling, tiles = Tiling(job.source.shape), []
    count = min(len(tiling), _SAMPLE_BOXES)
    for number in ((2 * i + 1) * len(tiling) // (2 * count) for i in range(count)):
        box = list(tiling.box(number))
        while math.prod(shape := shape_of(tuple(box))) > _SAMPLE_BOX_SIZE * _SAMPLE_BOXES // count:
            axis = shape.index(max(shape))
            start = box[axis].start + shape[axis] // 4
            box[axis] = slice(start, start + (shape[axis] + 1) // 2)
        tiles += [Tile.read(job.source, tuple(box), *part) for part in enumerate(job.clamps)]
    return tiles


def _first_step(job: Job, samples: list[Tile], unit: float) -> float:
    """Good enough to grow the trees for."""
    outlooks = [look_at(tile, 0.0, unit) for tile in samples]
    budget = _budget(job, outlooks, _size_of(samples) // len(job.clamps), 0)
    return min(Model(outlooks, budget).step_for(budget.most), 1.0)


def _expected_size(outlooks: list[Outlook], budget: Budget) -> float:
    step = Model(outlooks, budget).step_for(budget.most)
    return float(Model(outlooks, budget._replace(counts_bytes=True)).spending(step).sum())


def _write_exactly(job: Job) -> Array:
    return job.write(job.map(lambda _, tile: encode_exactly(tile), range(job.n_parts)))


def _size_of(tiles: list[Tile]) -> int:
    return sum(len(tile.values) for tile in tiles)
