"""Damped Newton descent on the exact distortion (Levenberg-Marquardt)."""

from collections.abc import Callable

import numpy as np

from skquant._kernels.types import Array
from skquant.design._cells import Cells

# From a damping factor to a step.
Solver = Callable[[float], Array]

# These two only stop a descent that does not converge.
_MOST_STEPS = 500
_MOST_DAMPING = 1e4


def descend(
    start: Array,
    evaluate: Callable[[Array], Cells],
    linearise: Callable[[Array, Cells], Solver],
    enough: Callable[[Cells], float],
    damping: float,
) -> tuple[Array, Cells]:
    """Step downhill until a step gains less distortion than ``enough(cells)``."""
    point, cells = start, evaluate(start)
    if not len(cells.thresholds) or cells.distortion == np.inf:
        return point, cells
    for _ in range(_MOST_STEPS):
        solve = linearise(point, cells)
        while True:
            try:
                trial_point = point + solve(damping)
                trial = evaluate(trial_point)
                gain = cells.distortion - trial.distortion
            except np.linalg.LinAlgError:  # not convex here
                gain = -np.inf
            if gain > 0:
                break
            if -gain <= 1e-12 * cells.distortion or damping > _MOST_DAMPING:
                return point, cells
            damping *= 10
        point, cells, damping = trial_point, trial, damping / 5
        if gain < enough(cells):
            break
    return point, cells
