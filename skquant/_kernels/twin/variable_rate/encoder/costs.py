"""Estimates of how many bits numbers will take, as integers."""

import numpy as np

from skquant._kernels.twin.variable_rate.encoder.tuning import COST_FLOOR
from skquant._kernels.twin.variable_rate.format.sheet import VECTOR
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import ENERGY_BINS

COST_OF_A_BIT = 1024
CLUSTER_SIZE = 4


def rough_log2(values: Array) -> Array:
    """Return log2 of positive float32 values as costs, to within 0.01 bits."""
    linear = (values.view(np.uint32) >> 13).astype(np.int64) - 127 * 1024
    fraction = linear & 1023
    return linear + (fraction * (1024 - fraction) * 355 >> 20)


def cost_of(numbers: Array, gain: np.float32) -> int:
    """Estimate the cost of the numbers times ``gain``, up to a constant for each."""
    sums, counts = _measure_clusters(numbers.ravel())
    mean = gain * sums / np.maximum(counts, 1).astype(np.float32)
    total = int(np.sum(counts * rough_log2(mean * mean + COST_FLOOR)))
    return int(total / 2)  # towards zero, as in C


def count_energies(numbers: Array, by_bin: Array) -> None:
    """Add the numbers to a histogram of their clusters' mean magnitudes, in quarter octaves."""
    sums, counts = _measure_clusters(numbers)
    bins = (sums / np.maximum(counts, 1).astype(np.float32)).view(np.uint32) >> 21
    by_bin += np.bincount(bins.ravel(), counts.ravel(), ENERGY_BINS).astype(np.int64)


def _measure_clusters(numbers: Array) -> tuple[Array, Array]:
    """Return each cluster's sum of magnitudes, and how many of its numbers are not holes."""
    padding = np.full(-len(numbers) % (CLUSTER_SIZE * VECTOR), np.nan, np.float32)
    runs = np.append(numbers, padding).reshape(-1, CLUSTER_SIZE, VECTOR)
    magnitudes = np.fmax(np.abs(runs), np.float32(0))
    return sum(magnitudes.swapaxes(0, 1), np.zeros(1, np.float32)), (runs == runs).sum(axis=1)
