"""The dynamic programme of one-dimensional k-means."""

import numpy as np

from skquant._kernels.types import Array


def penalised_partition(running_sums: Array, penalty: float, starts: Array) -> int:
    """Split n sorted points into runs, minimising squared error plus a penalty per run.

    ``running_sums`` has shape (3, n + 1): of w, w x and w x**2, from 0. Writes where each
    run starts, and returns how many there are.
    """
    weight, first, second = running_sums
    n_points = len(weight) - 1
    best, last_start = np.zeros(n_points + 1), [0] * (n_points + 1)
    for stop in range(1, n_points + 1):
        # The best start of the last run never moves left as the run's end moves right.
        tried = slice(last_start[stop - 1], stop)
        total = first[stop] - first[tried]
        error = (second[stop] - second[tried]) - total * total / (weight[stop] - weight[tried])
        costs = best[tried] + error
        cheapest = int(costs.argmin())
        best[stop], last_start[stop] = costs[cheapest] + penalty, tried.start + cheapest
    path = [last_start[n_points]]
    while path[-1]:
        path.append(last_start[path[-1]])
    starts[: len(path)] = path[::-1]
    return len(path)
