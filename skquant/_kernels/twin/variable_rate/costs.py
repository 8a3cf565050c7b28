"""Estimates of bits, as integers."""

import numpy as np

from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import ENERGY_BINS

COST_OF_A_BIT = 1024


def rough_log2(values: Array) -> Array:
    linear = (values.view(np.uint32) >> 13).astype(np.int64) - 127 * 1024
    fraction = linear & 1023
    return linear + (fraction * (1024 - fraction) * 355 >> 20)


def cost_of(values: Array, gain: np.float32) -> int:
    sums, counts = _measure_blocks(values.ravel())
    mean = gain * sums / np.maximum(counts, 1).astype(np.float32)
    return int(int(np.sum(counts * rough_log2(mean * mean + np.float32(0.04)))) / 2)


def count_energies(values: Array, by_bin: Array) -> None:
    """Add to ``by_bin`` how many values lie in blocks of each mean magnitude."""
    sums, counts = _measure_blocks(values)
    bins = (sums / np.maximum(counts, 1).astype(np.float32)).view(np.uint32) >> 21
    by_bin += np.bincount(bins.ravel(), counts.ravel(), ENERGY_BINS).astype(np.int64)


def count_cost(counts: Array) -> Array:
    """n log2 n, in sixteenths of a bit."""
    mantissa, exponent = np.frexp(np.maximum(counts, 1).astype(np.float64))
    z = (2 * mantissa - 1) / (2 * mantissa + 1)
    square = z * z
    atanh = z * (1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9))))
    return (16.0 * counts * ((exponent - 1) + 2.8853900817779268 * atanh)).astype(np.int64)


def _measure_blocks(values: Array) -> tuple[Array, Array]:
    runs = np.append(values, np.full(-len(values) % 32, np.nan, np.float32)).reshape(-1, 4, 8)
    magnitudes = np.fmax(np.abs(runs), np.float32(0))
    return sum(magnitudes.swapaxes(0, 1), np.zeros(1, np.float32)), (runs == runs).sum(axis=1)
