"""Tries the real quantizer on the lines that the fit fears for, so that no warning is false."""

import math

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component, as_groups
from skquant._arrays.fixed_rate.encoding.fitting.centre import scattered
from skquant._arrays.fixed_rate.encoding.fitting.fit import Fitted
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import GROUP, NO_MASK, Decoding, EncoderTables, Scheme
from skquant._kernels.types import Array

_MOST_GROUPS = 32  # of a line


def ruined_axes(
    component: Component, fitted: Fitted, scheme: Scheme, tables: EncoderTables
) -> list[int]:
    if not fitted.suspects:
        return []
    affine, ordinary = fitted.structure.affine(component.shape), component.ordinary

    def squared_errors(group: int, axis: int, line: int) -> Array:
        span = slice(group * GROUP, min((group + 1) * GROUP, component.size))
        values, record = (
            as_groups(component.read(span)),
            np.empty((1, scheme.record_size), np.uint8),
        )
        decoded = np.empty_like(values)
        kernels.quantize_groups(values, group, scheme, tables, fitted.affine, ordinary, record)
        kernels.dequantize_groups(
            record, group, Decoding(scheme, affine, ordinary, False, 0), NO_MASK, decoded
        )
        lines = (span.start + np.arange(GROUP)) // math.prod(component.shape[axis + 1 :])
        exact = values.astype(float)
        own = (lines % component.shape[axis] == line) & ordinary.holds(exact)
        return np.square(np.ldexp((exact - decoded)[own], -component.exponent))

    def is_ruined(axis: int, line: int, ruinous_noise: float) -> bool:
        groups = _groups_of(component.shape, axis, line)
        errors = np.concatenate([squared_errors(group, axis, line) for group in groups])
        return bool(errors.sum() > ruinous_noise * len(errors))

    with np.errstate(all="ignore"):
        return [
            axis
            for axis, suspects in fitted.suspects.items()
            if any(is_ruined(axis, *suspect) for suspect in suspects)
        ]


def _groups_of(shape: tuple[int, ...], axis: int, line: int) -> list[int]:
    """Some of the groups that a line runs through."""
    stride = math.prod(shape[axis + 1 :])
    runs, within = np.divmod(scattered(math.prod(shape) // shape[axis], _MOST_GROUPS), stride)
    return sorted(set((((runs * shape[axis] + line) * stride + within) // GROUP).tolist()))
