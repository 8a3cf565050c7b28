"""From an array and a target to bytes."""

import math
from collections.abc import Callable

import numpy as np

from skquant._arrays.container.header import Extent
from skquant._arrays.source import Source
from skquant._arrays.variable_rate.encoding.bound.coder import BoundCoder
from skquant._arrays.variable_rate.encoding.budget.coder import encode_to_budget
from skquant._arrays.variable_rate.encoding.job import Job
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
        if target.name != "max_error":
            return encode_to_budget(job)
        bound = target.value * (_SHARE_OF_A_COMPONENT if len(extents) == 2 else 1)
        coders = [BoundCoder(extent, bound, not will_be_rewritten) for extent in extents]
        job = job._replace(clamps=[coder.clamp for coder in coders])
        parts = job.map(lambda i, tile: coders[i % len(coders)].encode(tile), range(job.n_parts), 1)
        return job.write(parts)
