"""From an array and a target to bytes."""

import math
from collections.abc import Callable

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.source import Source
from skquant._arrays.variable_rate.encoding.bound.absolute import AbsoluteRule
from skquant._arrays.variable_rate.encoding.bound.coder import encode_to_bound
from skquant._arrays.variable_rate.encoding.bound.integer_rules import IntegerRule
from skquant._arrays.variable_rate.encoding.bound.rule import Rule
from skquant._arrays.variable_rate.encoding.budget.coder import encode_to_budget
from skquant._arrays.variable_rate.encoding.job import Job
from skquant._arrays.variable_rate.encoding.lossless import encode_losslessly
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._arrays.variable_rate.format.settings import Target
from skquant._kernels.types import Array

# If both components are within this share of a bound, a complex number is within all of it.
_SHARE_OF_A_COMPONENT = math.sqrt(0.5) * (1 - 2.0**-20)


def encode_variable_rate(
    source: Source,
    extents: tuple[Extent, ...],
    target: Target,
    n_threads: int,
    report: Callable[[int], None],
    will_be_rewritten: bool,
) -> Array:
    job = Job(source, extents, list(extents), target, n_threads, report)
    with np.errstate(all="ignore"):
        if target.name in ("min_sqnr", "max_bits"):
            return encode_to_budget(job)
        if target.name == "bits":
            return job.write(job.map(lambda _, tile: encode_losslessly(tile), range(job.n_parts)))
        bound = target.value * (_SHARE_OF_A_COMPONENT if len(extents) == 2 else 1)
        rules = [_rule_for(extent, bound) for extent in extents]
        job = job._replace(clamps=[rule.clamp for rule in rules])

        def encode(number: int, tile: Tile) -> bytes:
            return encode_to_bound(tile, rules[number % len(rules)], will_be_rewritten)

        return job.write(job.map(encode, range(job.n_parts), progress=1))


def _rule_for(extent: Extent, bound: float) -> Rule:
    return (AbsoluteRule if extent.markers.dtype.kind == "f" else IntegerRule)(extent, bound)
