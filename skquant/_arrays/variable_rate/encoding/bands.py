"""Chooses how a plane is split into bands, and measures the bands."""

import numpy as np

from skquant._arrays.variable_rate.format.planes import Bands, write_plane
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import ENERGY_BINS, MAX_TREE_NODES, SplitPolicy

# Smaller splits, more trials and a lower penalty give smaller files and take longer. On the sample
# arrays, the thorough policy saves 0.3% under a bound, and 0.7% under a budget.
QUICK = SplitPolicy(reversible=False, smallest_split=4096, values_per_trial=8192, level_penalty=32)
REVERSIBLE = QUICK._replace(reversible=True)
# The search for a step reuses a tile's tree, so it can afford a better one.
THOROUGH = QUICK._replace(smallest_split=1024, values_per_trial=2048, level_penalty=16)

# The middle of each bin of `magnitude_histogram`: four to an octave, over the range of float32.
MAGNITUDES = ((np.arange(ENERGY_BINS - 4, dtype=np.uint32) << 21) + (1 << 20)).view(np.float32)

_SIDE_OF_SAMPLE = 64


def split(numbers: Array, shape: Shape, tree: Array | SplitPolicy) -> Bands:
    """Split ``numbers`` in place: by a given tree, or under a policy wherever that pays."""
    if not isinstance(tree, SplitPolicy):
        kernels.split_bands(numbers, shape, tree)
        return Bands(numbers, shape, tree)
    nodes = np.empty(MAX_TREE_NODES, np.uint8)
    return Bands(numbers, shape, nodes[: kernels.grow_tree(numbers, shape, tree, nodes)])


def magnitude_histogram(bands: Bands) -> Array:
    """Count the numbers by the mean magnitude of their neighbours, in the bins of `MAGNITUDES`."""
    counts = np.zeros(ENERGY_BINS, np.int64)
    kernels.count_energies(bands.numbers, counts)
    return counts[: len(MAGNITUDES)]


def encode_plane(bands: Bands, *, trellis: bool) -> bytes:
    """Write the plane in the direction that suits it.

    The entropy coder forecasts each magnitude from the rows above, which suits columns that differ
    in scale. A flat plane is forecast from the numbers before it, which suits rows that do.
    """
    is_flat = len(bands.tree) == 1 and _rows_differ_more_than_columns(bands)
    return write_plane(bands, trellis=trellis, flat=is_flat)


def _rows_differ_more_than_columns(bands: Bands) -> bool:
    matrix = bands.numbers.reshape(-1, bands.shape[-1])
    if min(matrix.shape) < _SIDE_OF_SAMPLE:
        return False
    strides = [length // _SIDE_OF_SAMPLE for length in matrix.shape]
    square = matrix[:: strides[0], :: strides[1]][:_SIDE_OF_SAMPLE, :_SIDE_OF_SAMPLE]
    magnitudes = np.fmax(np.abs(square), 0)  # A hole counts as 0.
    sums = np.array([np.add.reduce(magnitudes, axis) for axis in (0, 1)])
    logs = np.log(sums + 0.1 * _SIDE_OF_SAMPLE, dtype=np.float64)
    # These are the variances of the logs, up to a factor. `np.var` is too slow to call per tile.
    squares, totals = np.add.reduce(logs * logs, 1), np.add.reduce(logs, 1)
    among_columns, among_rows = squares - totals**2 / len(square)
    return bool(among_rows > among_columns)
