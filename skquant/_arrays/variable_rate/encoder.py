"""From an array and a target to bytes."""

import math
from collections.abc import Callable

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.source import Source
from skquant._arrays.variable_rate.encoding.bound.absolute import AbsoluteRule
from skquant._arrays.variable_rate.encoding.bound.coder import encode_to_bound
from skquant._arrays.variable_rate.encoding.bound.integer_rules import (
    IntegerRule,
    RelativeIntegerRule,
)
from skquant._arrays.variable_rate.encoding.bound.relative import RelativeRule, has_compander
from skquant._arrays.variable_rate.encoding.bound.rule import Rule
from skquant._arrays.variable_rate.encoding.budget.coder import encode_to_budget
from skquant._arrays.variable_rate.encoding.job import Job
from skquant._arrays.variable_rate.encoding.lossless import encode_losslessly
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._arrays.variable_rate.format.settings import Target
from skquant._kernels.types import Array

# A complex number keeps its tolerance if each component keeps the relative part of it, and the
# absolute part over the root of 2. This share of each is used, to allow for rounding the modulus.
# It is fixed, because it sets the levels that a store's later appends rely on.
_SPARING = 1 - 2.0**-20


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
        rules = [_rule_for(extent, target, is_complex=len(extents) == 2) for extent in extents]
        job = job._replace(clamps=[rule.clamp for rule in rules])

        def encode(number: int, tile: Tile) -> bytes:
            return encode_to_bound(tile, rules[number % len(rules)], will_be_rewritten)

        return job.write(job.map(encode, range(job.n_parts), progress=1))


def _rule_for(extent: Extent, target: Target, is_complex: bool) -> Rule:
    rtol, atol = (target.value, target.second) if target.name == "rtol" else (0.0, target.value)
    if is_complex:
        rtol, atol = rtol * _SPARING, atol * (math.sqrt(0.5) * _SPARING)
    if extent.markers.dtype.kind != "f":
        return RelativeIntegerRule(extent, rtol, atol) if rtol else IntegerRule(extent, atol)
    if has_compander(rtol, atol):
        return RelativeRule(extent, rtol, atol)
    return AbsoluteRule(extent, atol)
