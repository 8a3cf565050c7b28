"""Codes integers by how often each occurs, where a few scattered ones are far commoner.

A plane tells apart only its smallest numbers, and spends equal bits on larger neighbours. That is
wasteful if reports favour round numbers, or if the differences do because the data was once packed.
Listing the numbers by their frequency gives the common ones the small ranks.
"""

import math

import numpy as np

from skquant._arrays.variable_rate.encoding.bands import encode_plane
from skquant._arrays.variable_rate.format.boxes import with_holes, write_narrow_box
from skquant._arrays.variable_rate.format.planes import UNSPLIT, Bands
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import N_TALLIES

# With a greater share of numbers that it holds only once, a sample says little of the entropy.
_MOST_SINGLES = 1 / 4


def entropy_at(
    numbers: Array, holes: Array | None, places: Array, *, of_differences: bool
) -> float:
    """Estimate the bits that each number, or each change to the next, takes if coded alone."""
    tallies = np.empty(N_TALLIES, np.int64)
    kernels.tally_sample(numbers, holes, places, of_differences, tallies)
    size, n_distinct, n_singles, sixteenths = tallies.tolist()
    if not size or n_singles > _MOST_SINGLES * size:
        return math.inf
    # A sample's own entropy is too low. This is Miller and Madow's correction, which counts the
    # distinct numbers, with half of the single ones again for those that the sample missed.
    correction = (n_distinct - 1 + n_singles / 2) / (2 * math.log(2))
    return math.log2(size) + (correction - sixteenths / 16) / size


def ranked_by_frequency(
    numbers: Array, shape: Shape, holes: Array | None, most_bytes: float
) -> tuple[Array, bytes] | None:
    """A palette with the commonest numbers in its middle, and the box of ranks.

    The result is None if the numbers' entropy shows that they would take more than ``most_bytes``.
    """
    present = numbers if holes is None else numbers[~holes]
    distinct, counts = np.unique(present, return_counts=True)
    bits = len(present) * math.log2(len(present)) - counts @ np.log2(counts)
    if bits / 8 + len(distinct) > most_bytes:
        return None
    # From the commonest on, the numbers get the ranks 0, -1, 1, -2, 2, and so on.
    by_frequency, order = np.argsort(-counts, kind="stable"), np.arange(len(distinct))
    ranks = np.empty(len(distinct), np.int64)
    ranks[by_frequency] = np.where(order % 2, -(order + 1) // 2, order // 2)
    plane = np.zeros(len(numbers), np.float32)
    plane[slice(None) if holes is None else ~holes] = ranks[distinct.searchsorted(present)]
    coded = encode_plane(Bands(with_holes(plane, holes), shape, UNSPLIT), trellis=False)
    return distinct[np.argsort(ranks)], write_narrow_box(-int(ranks.min()), coded)
