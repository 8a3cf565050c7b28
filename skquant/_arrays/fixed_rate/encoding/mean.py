"""Keeps the mean of a short, sparse array such as rainfall, which noise alone would move."""

import math

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component, as_groups
from skquant._arrays.fixed_rate.encoding.fitting.fit import Fitted
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import (
    AffineMap,
    Decoding,
    EncoderTables,
    Mask,
    Scheme,
    Vectors,
)

_MOST_VALUES, _MOST_TRIALS = 1 << 17, 12
_LEAST_ZEROS, _TOLERANCE, _LARGEST_FACTOR = 0.25, 0.005, 1.05


def affine_that_keeps_mean(
    component: Component, fitted: Fitted, scheme: Scheme, tables: EncoderTables, noise: float
) -> AffineMap:
    """The encoder's affine, which enlarges or shrinks the values a little if that helps."""
    ordinary, best = component.ordinary, fitted.affine
    if component.size > _MOST_VALUES or 0 not in (ordinary.low, ordinary.high):
        return best
    with np.errstate(all="ignore"):
        groups = as_groups(component.read(slice(0, component.size)))
        if np.count_nonzero(groups == 0) < _LEAST_ZEROS * np.count_nonzero(np.isfinite(groups)):
            return best
        present = ordinary.holds(wide := groups.astype(float))
        values = np.ldexp(wide[present], -component.exponent)
        total = values.sum()
        if not 3 * math.sqrt(noise * values.var() * len(values)) > _TOLERANCE * abs(total):
            return best
        holes = Mask(np.packbits(~present, bitorder="little"), np.zeros(1))
        records, decoded = np.empty((len(groups), scheme.record_size), np.uint8), groups.copy()
        decoding = Decoding(scheme, fitted.structure.affine(component.shape), ordinary, True, 2**62)
        factor, least_miss, low, high = 1.0, math.inf, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR
        for _ in range(_MOST_TRIALS):
            affine = _magnified(fitted.affine, factor)
            kernels.quantize_groups(groups, 0, scheme, tables, affine, ordinary, records)
            kernels.dequantize_groups(records, 0, decoding, holes, decoded)
            ratio = np.ldexp(decoded, -component.exponent, dtype=float).sum() / total
            if abs(ratio - 1) < least_miss:
                best, least_miss = affine, abs(ratio - 1)
            if least_miss <= _TOLERANCE:
                break
            low, high = (factor, high) if ratio < 1 else (low, factor)
            factor = factor / ratio if low < factor / ratio < high else (low + high) / 2
    return best


def _magnified(affine: AffineMap, factor: float) -> AffineMap:
    if factor == 1:
        return affine
    offsets, (layout, gains) = affine.offsets, affine.gains
    return AffineMap(
        affine.centre / factor,
        offsets._replace(values=offsets.values / factor),
        Vectors(np.vstack([layout, [_MOST_VALUES, 1, len(gains)]]), np.append(gains, factor)),
        affine.fallback / factor,
    )
