"""What each constant in the plane encoder's tuning.h is worth, on 42 real arrays.

python benchmarks/kernel_tuning.py [NAME=VALUE[,NAME=VALUE ...] ...]

Each argument is one trial. Without any, it runs the trials that tuning.h quotes. It needs a C
compiler: the encoder is built once, with the constants turned into variables.
"""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from real_arrays import REAL_ARRAYS, many_variables, weights

from skquant import ModelMismatchWarning, quantize, sqnr
from skquant._kernels.dispatch import AVAILABLE, kernels
from skquant._kernels.twin.variable_rate.encoder import tuning
from skquant._kernels.variable_rate_types import AXES, MAX_TREE_NODES, SplitPolicy

C_FOLDER = Path(__file__).parents[1] / "skquant/_kernels/c"
SHARES_OF_RANGE, DECIBELS = (1e-2, 1e-4), (20, 50)
DECIBELS_PER_BIT = 20 * np.log10(2)

TRIALS = """
    TRIAL_SIZE=256 TRIAL_SIZE=1024 MIN_TRIAL_WIDTH=1 MIN_TRIAL_WIDTH=64
    MIN_TRIALS=1 MAX_TRIALS=8 MAX_TRIALS=128 BITS_PER_BAND=0 BITS_PER_BAND=400
    MIN_SPLIT_SIZE=1000000 MIN_SPLIT_SIZE=64 SPLIT_SIZE_RAMP=1000000
    COST_FLOOR=0.01 COST_FLOOR=0.16
    MIN_SAMPLED_CELLS=512 MIN_SAMPLED_CELLS=1000000 MIN_SAMPLE_ROWS=4 MIN_SAMPLE_ROWS=64
    CELLS_PER_SAMPLE_ROW=1000000 TAIL_SHAPE=2 TAIL_SHAPE=12 SCORE_FLOOR=0 SCORE_FLOOR=0.2
    PRICE_OF_A_BIT=0.2 PRICE_OF_A_BIT=0.36 DEAD_ZONE=0 DEAD_ZONE=1.3
    RATIO_OFFSET=1.0001 RATIO_OFFSET=1.2 TARGET_SHIFT=0 TARGET_SHIFT=0.15 TARGET_SHIFT=0.5
    CURVATURE=0 CURVATURE=3.2 TYPICAL_RELATIVE_MAGNITUDE=0 TYPICAL_RELATIVE_MAGNITUDE=1.5
    MAX_RELATIVE_MAGNITUDE=1e9 BITS_PER_ROOT=1 BITS_PER_ROOT=6
    CELLS_FOR_16_LANES=1000000,CELLS_FOR_32_LANES=1000000 CELLS_FOR_32_LANES=0
"""

ENTRY_POINTS = """
#ifdef __AVX2__
#include <immintrin.h>
#define USES_AVX2 1
#endif
#include "variable_rate/encoder/encode.h"
#include "variable_rate/encoder/tree_growth.h"
int64_t grow(float *numbers, Tree *tree, SplitPolicy *policy) {
    return grow_tree(numbers, tree, *policy);
}
int64_t encode(float *numbers, Tree *tree, int n_states, uint8_t *out, int capacity) {
    return encode_bands(numbers, tree, n_states, out, capacity);
}
"""


class Tree(ctypes.Structure):
    _fields_ = (
        ("shape", ctypes.c_int * AXES),
        ("nodes", ctypes.c_uint8 * MAX_TREE_NODES),
        ("n_nodes", ctypes.c_int),
    )


def build_encoder(folder):
    """Compile a copy of the encoder whose tuning can be changed, and load it."""
    shutil.copytree(C_FOLDER, folder, dirs_exist_ok=True)
    header = folder / "variable_rate/encoder/tuning.h"
    header.write_text(header.read_text().replace("static const ", ""))
    (folder / "tunable.c").write_text(ENTRY_POINTS)
    flags = "-std=c11 -O3 -ffp-contract=off -fno-trapping-math -fno-math-errno -shared -fPIC"
    if "avx2" in AVAILABLE:
        flags += " -mavx2 -mfma"
    command = shlex.split(f"{os.environ.get('CC', 'cc')} {flags} tunable.c -o tunable.so -lm")
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "tunable.so"))
    library.grow.restype = library.encode.restype = ctypes.c_int64
    return library


def install(library):
    """Make `quantize` call the library, for the two kernels that the tuning affects."""

    def grow_tree(numbers, shape, policy: SplitPolicy, nodes):
        tree = Tree(shape)
        count = library.grow(numbers.ctypes, ctypes.byref(tree), np.intc(policy).ctypes)
        nodes[:count] = tree.nodes[:count]
        return count

    def encode_bands(numbers, shape, nodes, n_states, out):
        tree = Tree(shape, tuple(nodes), len(nodes))
        return library.encode(numbers.ctypes, ctypes.byref(tree), n_states, out.ctypes, out.size)

    kernels.grow_tree, kernels.encode_bands = grow_tree, encode_bands


@contextmanager
def tuned(library, trial):
    originals = []
    for name, text in (setting.split("=") for setting in trial.split(",")):
        is_integer = isinstance(getattr(tuning, name), int)
        variable = (ctypes.c_int if is_integer else ctypes.c_float).in_dll(library, name)
        originals.append((variable, variable.value))
        variable.value = int(text) if is_integer else float(text)
    yield
    for variable, value in originals:
        variable.value = value


def sizes_of(x):
    span = float(np.nanmax(x)) - float(np.nanmin(x))
    bounded = [quantize(x, max_error=share * span).nbytes for share in SHARES_OF_RANGE]
    return bounded + [quantize(x, min_sqnr=decibels).nbytes for decibels in DECIBELS]


def measure(arrays, low_rate_arrays):
    """Each array's sizes, and the SQNR at one bit a value of those that are like noise."""
    at_one_bit = [sqnr(x, quantize(x, max_bits=1).dequantize()) for x in low_rate_arrays]
    return np.array([sizes_of(x) for x in arrays]), np.array(at_one_bit)


def main(library, trials):
    arrays = [load() for load in REAL_ARRAYS.values()] + list(many_variables().values())
    low_rate_arrays = weights(), np.random.default_rng(0).standard_normal(1 << 18, np.float32)
    installed_sizes = sizes_of(arrays[-1])
    install(library)
    sizes, decibels = measure(arrays, low_rate_arrays)
    if list(sizes[-1]) != installed_sizes:
        sys.exit("The installed encoder differs from this checkout's. Build it again.")
    print(f"The change in size over {len(arrays)} arrays, each at two bounds and two SQNRs.")
    print("At one bit a value, a loss of SQNR is given as the bits that would make up for it.\n")
    print("| trial | mean | best array | worst array | weights at one bit | noise at one bit |")
    print("|---|---|---|---|---|---|")
    for trial in trials:
        with tuned(library, trial):
            new_sizes, new_decibels = measure(arrays, low_rate_arrays)
        by_array = np.log(new_sizes / sizes).mean(axis=1)
        changes = np.expm1([by_array.mean(), by_array.min(), by_array.max()])
        changes = [*changes, *(decibels - new_decibels) / DECIBELS_PER_BIT]
        print(f"| {trial} |", " | ".join(f"{change:+.2%}" for change in changes), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ModelMismatchWarning)
    with tempfile.TemporaryDirectory() as name:
        main(build_encoder(Path(name)), sys.argv[1:] or TRIALS.split())
