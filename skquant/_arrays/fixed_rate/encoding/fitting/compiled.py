"""The same fit in C, for small components such as the chunks of a store.

On those, the thousand or so calls of NumPy that a fit makes would take ten times as long as all the
rest of the encoder. `c/fixed_rate/encoder/fitting/` has the steps, and this package is its twin.
"""

import math

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting.centre import sampled_runs
from skquant._arrays.fixed_rate.encoding.fitting.line_sums import matrix_layout
from skquant._arrays.fixed_rate.encoding.fitting.meter import LineMeter
from skquant._arrays.fixed_rate.encoding.fitting.problem import Fitted
from skquant._arrays.fixed_rate.encoding.fitting.rounding import precision_of
from skquant._arrays.fixed_rate.encoding.fitting.suspects import find_suspects, ruinous_loss
from skquant._arrays.fixed_rate.format.structure import Structure, make_affine_map
from skquant._arrays.fixed_rate.format.vectors import Gains, Offsets, pack_list
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import (
    HAS_GAINS,
    HAS_OFFSETS,
    MOST_FITTED_AXES,
    N_FIT_NUMBERS,
    N_LINE_ROWS,
)

_LARGEST_EXPONENT = 1000  # so that no offset or residual can overflow, which C does not look for


def fit_compiled(
    component: Component, axes: list[int], noise: float, budget: float
) -> Fitted | None:
    """Returns None where only Python can fit, as when the vectors must be made coarser."""
    if kernels.fit_structure is None or not _is_ordinary_and_small(component, axes):
        return None
    shape = component.shape if axes else ()
    n_rows = math.prod(shape[: matrix_layout(shape, axes)[0]]) if axes else 1
    table, numbers = np.zeros((N_LINE_ROWS, sum(shape))), np.zeros(N_FIT_NUMBERS + len(shape))
    if not kernels.fit_structure(
        component.read(slice(0, component.size)).reshape(n_rows, -1),
        np.array(shape, np.int64),
        component.ordinary,
        component.exponent,
        precision_of(component),
        sampled_runs(component.size),
        noise,
        budget,
        tuning,
        lambda doubles: len(pack_list(np.frombuffer(doubles).astype(np.int64))),
        table,
        numbers,
    ):
        return None

    first_centre, centre, pulled_centre, greatest_loss, *kinds = numbers.tolist()
    structure, pulled_offsets, inverse_gains, losses = Structure(centre), {}, {}, {}
    for axis in axes:
        lines = table[:, sum(shape[:axis]) : sum(shape[: axis + 1])]
        mantissas, exponents, pulled, steps, inverse, losses[axis] = lines
        if int(kinds[axis]) & HAS_OFFSETS:
            structure.offsets[axis] = Offsets(mantissas.astype("i8"), exponents.astype("i4"))
            pulled_offsets[axis] = pulled
        if int(kinds[axis]) & HAS_GAINS:
            structure.gains[axis], inverse_gains[axis] = Gains(steps.astype("i2")), inverse
    affine = make_affine_map(component.shape, pulled_centre, pulled_offsets, inverse_gains)
    if greatest_loss <= ruinous_loss(noise):
        return Fitted(structure, affine, {})
    meter = LineMeter(component, axes, 1)
    about_centre = meter.measure(Structure(first_centre))
    return Fitted(structure, affine, find_suspects(component, meter, about_centre, losses, noise))


def _is_ordinary_and_small(component: Component, axes: list[int]) -> bool:
    """C sums the lines as one box, and along every axis or along none."""
    if axes and not len(axes) == len(component.shape) <= MOST_FITTED_AXES:
        return False
    has_few_lines = not axes or max(component.shape) <= tuning.MANY_LINES
    is_one_box = tuning.CENTRE_RUN <= component.size <= component.box_size
    return has_few_lines and is_one_box and component.exponent <= _LARGEST_EXPONENT
