"""The encoder's choices: levels, candidate scales, and the table that ranks them."""

from functools import cache

import numpy as np

from skquant._kernels.fixed_rate_types import BLOCK_SIZES, LARGEST_ERROR, EncoderTables, Scheme
from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_integer
from skquant._plumbing.late_imports import import_late

_LARGEST_MAGNITUDE = 8  # in the table, relative to the group's root mean square
_ERROR_RESOLUTION = 64  # steps per mean squared error


def check_bits_and_block_size(bits: object, block_size: object) -> tuple[int, int]:
    bits = check_integer("bits", bits, 1, 8)
    if not isinstance(block_size, int | np.integer) or block_size not in BLOCK_SIZES:
        raise ValueError(f"block_size must be 16, 32, 64 or 128, got {block_size!r}.")
    return bits, int(block_size)


@cache
def design_scheme(bits: int, block_size: int) -> tuple[Scheme, EncoderTables]:
    # Designing needs SciPy, which opening a file must not load.
    codebook = import_late("skquant.design").spline_compander(2**bits)
    guide = import_late("skquant._theory.codebook").guide_of(codebook)
    assert guide is not None
    # A group's own scale takes 16 bits, so at 8 bits a block, only the smallest blocks
    # have more than 4 left. Short blocks also vary more, and get a wider range.
    index_bits, octaves = (6, 1.75) if block_size == 16 else (4, 1.25)
    # Largest first: a tie means that every scale clips, and the first then wins.
    scales = np.exp2(np.linspace(0.5, -0.5, 2**index_bits) * octaves - 0.1).astype(np.float32)

    rows_per_unit = max(64, 2 * codebook.n_levels)
    magnitudes = (
        np.arange(_LARGEST_MAGNITUDE * rows_per_unit)[:, np.newaxis] + 0.5
    ) / rows_per_unit
    errors = (magnitudes - scales * codebook.decode(codebook.encode(magnitudes / scales))) ** 2
    steps = np.rint(errors * (_ERROR_RESOLUTION / codebook.distortion()))
    table = np.minimum(steps, LARGEST_ERROR).astype(np.uint16)

    levels = codebook.levels.astype(np.float32)
    scheme = Scheme(bits, block_size, index_bits, levels, scales)
    return scheme, EncoderTables(_on_cache_lines(table), rows_per_unit, guide)


def noise_share(bits: int) -> float:
    """About the error's energy over the signal's."""
    return 1.5 * 4.0**-bits


def _on_cache_lines(table: Array) -> Array:
    """A copy in which a row of 16 scales lies within one cache line."""
    spare = np.empty(table.size + 64 // table.itemsize, table.dtype)
    aligned = spare[-spare.ctypes.data % 64 // table.itemsize :][: table.size].reshape(table.shape)
    aligned[...] = table
    return aligned
