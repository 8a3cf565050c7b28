"""Keeps the mean of a short, sparse array such as rainfall, which noise alone would move.

A few large values carry such an array's sum, so their errors do not average out. The remedy is to
encode the values a little larger or smaller, by a factor that is found by trying.
"""

import math

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.component import as_groups
from skquant._arrays.fixed_rate.encoding.trials import Trial
from skquant._kernels.fixed_rate_types import AffineMap, Vectors


def keep_mean(trial: Trial, affine: AffineMap, noise: float) -> AffineMap:
    """Return the map to encode with: ``affine``, or a magnified one that keeps the mean better."""
    component, ordinary = trial.component, trial.component.ordinary
    if component.size > tuning.MEAN_MOST_VALUES or 0 not in (ordinary.low, ordinary.high):
        return affine
    with np.errstate(all="ignore"):
        groups = as_groups(component.read(slice(0, component.size)))
        n_finite = np.count_nonzero(np.isfinite(groups))
        if np.count_nonzero(groups == 0) < tuning.MEAN_LEAST_ZEROS * n_finite:
            return affine
        exact = groups.astype(float)
        values = np.ldexp(exact[ordinary.holds(exact)], -component.exponent)
        total, standard_error = values.sum(), math.sqrt(noise * values.var() * len(values))
        if not 3 * standard_error > tuning.MEAN_TOLERANCE * abs(total):
            return affine

        # The sum follows the factor in jumps, so a step that leaves the bracket becomes a
        # bisection.
        low, factor, high = 1 / tuning.MEAN_LARGEST_FACTOR, 1.0, tuning.MEAN_LARGEST_FACTOR
        best, least_miss = affine, math.inf
        for _ in range(tuning.MEAN_MOST_TRIALS):
            candidate = _magnified(affine, factor, component.size)
            decoded = trial.round_trip(groups, 0, candidate)
            ratio = np.ldexp(decoded, -component.exponent, dtype=float).sum() / total
            if abs(ratio - 1) < least_miss:
                best, least_miss = candidate, abs(ratio - 1)
            if least_miss <= tuning.MEAN_TOLERANCE:
                break
            low, high = (factor, high) if ratio < 1 else (low, factor)
            factor = factor / ratio if low < factor / ratio < high else (low + high) / 2
    return best


def _magnified(affine: AffineMap, factor: float, size: int) -> AffineMap:
    """Return a map that encodes ``x`` as ``affine`` would encode ``factor * x``."""
    if factor == 1:
        return affine
    offsets, (layout, gains) = affine.offsets, affine.gains
    for_every_position = [size, 1, len(gains)]  # a vector of one entry
    return AffineMap(
        affine.centre / factor,
        offsets._replace(values=offsets.values / factor),
        Vectors(np.vstack([layout, for_every_position]), np.append(gains, factor)),
        affine.fallback / factor,
    )
