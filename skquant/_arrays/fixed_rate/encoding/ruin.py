"""Warns of lines that lose most of their accuracy.

The fit only estimates a line's noise. So each line that it suspects is put through the real
quantizer first, and no warning is false.
"""

import math

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.component import as_groups, scattered
from skquant._arrays.fixed_rate.encoding.fitting.problem import Fitted, Suspect
from skquant._arrays.fixed_rate.encoding.trials import Trial
from skquant._kernels.fixed_rate_types import GROUP, AffineMap
from skquant._kernels.types import Array
from skquant._plumbing.errors import warn_mismatch


def ruined_axes(trial: Trial, fitted: Fitted) -> list[int]:
    """Return the axes along which a suspect turns out to be ruined."""
    if not fitted.suspects:
        return []
    with np.errstate(all="ignore"):
        return [
            axis
            for axis, suspects in fitted.suspects.items()
            if any(_is_ruined(trial, fitted.affine, axis, suspect) for suspect in suspects)
        ]


def warn_of_ruin(axes: list[int]) -> None:
    # The text has no figures, so that Python shows it once for all the chunks of a store.
    warn_mismatch(
        f"Along {' and '.join(f'axis {axis}' for axis in axes)}, some lines of the array vary far "
        "less than the values stored beside them, and lose most of their accuracy: offsets and "
        "gains for them would cost too much, or harm other lines. Use more bits, or quantize "
        "those lines apart from the rest."
    )


def _is_ruined(trial: Trial, affine: AffineMap, axis: int, suspect: Suspect) -> bool:
    component = trial.component
    stride = math.prod(component.shape[axis + 1 :])

    def errors_in(run: Array) -> Array:
        start, stop = int(run[0]) * GROUP, int(run[-1] + 1) * GROUP
        values = as_groups(component.read(slice(start, min(stop, component.size))))
        exact = values.astype(float)
        lines = np.arange(start, stop).reshape(-1, GROUP) // stride % component.shape[axis]
        is_counted = (lines == suspect.line) & component.ordinary.holds(exact)
        return np.asarray((exact - trial.round_trip(values, start // GROUP, affine))[is_counted])

    groups = _some_groups_of_line(component.shape, axis, suspect.line)
    runs = np.split(groups, np.flatnonzero(np.diff(groups) > 1) + 1)  # of adjacent groups
    errors = np.ldexp(np.concatenate([errors_in(run) for run in runs]), -component.exponent)
    return bool(np.square(errors).sum() > suspect.ruinous_noise * len(errors))


def _some_groups_of_line(shape: tuple[int, ...], axis: int, line: int) -> Array:
    stride = math.prod(shape[axis + 1 :])
    places = scattered(math.prod(shape) // shape[axis], tuning.GROUPS_TRIED_OF_SUSPECT)
    runs, within = np.divmod(places, stride)
    return np.unique(((runs * shape[axis] + line) * stride + within) // GROUP)
