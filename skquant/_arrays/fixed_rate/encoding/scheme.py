"""Designs the levels, the scales that a block may take, and the table that ranks those scales."""

from functools import cache

import numpy as np

from skquant._arrays.fixed_rate.encoding import tuning
from skquant._arrays.fixed_rate.format.settings import pack_settings
from skquant._kernels.fixed_rate_types import BLOCK_SIZES, LARGEST_ERROR, EncoderTables, Scheme
from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_integer
from skquant._plumbing.late_imports import import_late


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
    # The head and the indices may take a byte for each block. The head takes two, which leaves 6
    # bits for each of eight blocks, and 4 for each of four. Fewer blocks keep those 4.
    index_bits = 6 if block_size == 16 else 4
    octaves = tuning.SHORT_BLOCK_OCTAVES if block_size == 16 else tuning.SCALE_OCTAVES
    # The largest scale is first, since the first wins a tie, and a tie means that all of them clip.
    exponents = np.linspace(0.5, -0.5, 2**index_bits) * octaves + tuning.MIDDLE_SCALE_OCTAVES
    scales = np.exp2(exponents).astype(np.float32)

    rows_per_unit = max(tuning.LEAST_ROWS_PER_UNIT, 2 * codebook.n_levels)
    rows = np.arange(tuning.LARGEST_MAGNITUDE * rows_per_unit)
    magnitudes = (rows[:, np.newaxis] + 0.5) / rows_per_unit
    errors = (magnitudes - scales * codebook.decode(codebook.encode(magnitudes / scales))) ** 2
    steps = np.rint(errors * (tuning.ERROR_RESOLUTION / codebook.distortion()))
    table = np.minimum(steps, LARGEST_ERROR).astype(np.uint16)

    levels = codebook.levels.astype(np.float32)
    scheme = Scheme(bits, block_size, index_bits, levels, scales)
    return scheme, EncoderTables(_on_cache_lines(table), rows_per_unit, guide)


@cache
def packed_settings(bits: int, block_size: int) -> bytes:
    return pack_settings(design_scheme(bits, block_size)[0])


def noise_share(bits: int) -> float:
    """Return roughly the error's energy over the signal's: 22.3 dB less at 4 bits, 6 dB a bit."""
    return 1.5 * 4.0**-bits


def _on_cache_lines(table: Array) -> Array:
    """Return a copy in which a row of 16 scales lies within one cache line."""
    spare = np.empty(table.size + 64 // table.itemsize, table.dtype)
    aligned = spare[-spare.ctypes.data % 64 // table.itemsize :][: table.size].reshape(table.shape)
    aligned[...] = table
    return aligned
