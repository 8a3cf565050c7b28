"""The split of sorted points into k runs of least squared error.

Dynamic programming finds the best split when each run costs a penalty, in memory that
does not grow with k. The least error is convex in the number of runs, so some penalty
gives k of them, or ties between fewer and more.
"""

import numpy as np

from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array


def run_means(values: Array, weights: Array, starts: Array) -> tuple[Array, Array]:
    """Each run's weighted mean and total weight. A run of one keeps its value exactly."""
    offsets = values - _for_each_value(values[starts], starts, len(values))
    totals = np.add.reduceat(weights, starts)
    return values[starts] + np.add.reduceat(weights * offsets, starts) / totals, totals


def run_residuals(values: Array, weights: Array, starts: Array) -> Array:
    return values - _for_each_value(run_means(values, weights, starts)[0], starts, len(values))


def best_partition(values: Array, weights: Array, n_runs: int) -> Array:
    """The index at which each run starts. There must be more values than runs."""
    terms = np.stack([weights, weights * values, weights * values**2])
    running_sums = np.cumsum(np.pad(terms, [(0, 0), (1, 0)]), axis=1)

    def error(starts: Array) -> float:
        return float(np.sum(weights * run_residuals(values, weights, starts) ** 2))

    fewer, more = np.zeros(1, np.intp), np.arange(len(values))
    penalty, is_chord = 5 * error(fewer) / n_runs**3, False
    while True:
        buffer = np.empty(len(values), np.uint32)
        starts = buffer[: kernels.penalised_partition(running_sums, penalty, buffer)].astype(
            np.intp
        )
        if len(starts) == n_runs:
            return starts
        is_new = len(fewer) < len(starts) < len(more)
        if is_new:
            fewer, more = (starts, more) if len(starts) < n_runs else (fewer, starts)
        elif is_chord:
            return _splice(fewer, more, n_runs, len(values))
        # The error falls as 1 / k**2 for smooth data. The chord is slower, but never fails.
        is_chord = not is_new or len(more) - len(fewer) < n_runs / 2
        if is_chord:
            penalty = (error(fewer) - error(more)) / (len(more) - len(fewer))
        else:
            penalty *= (len(starts) / n_runs) ** 3


def _splice(fewer: Array, more: Array, n_runs: int, n_values: int) -> Array:
    """Join two equally good splits where a run of one lies inside a run of the other."""
    extra = n_runs - len(fewer)
    nested = more[extra + 1 : n_runs + 1] <= np.append(fewer[1:], n_values)
    joint = int(np.argmax(nested))
    return np.concatenate([more[: joint + extra + 1], fewer[joint + 1 :]])


def _for_each_value(per_run: Array, starts: Array, n_values: int) -> Array:
    return per_run.repeat(np.diff(starts, append=n_values))
