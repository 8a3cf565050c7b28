"""What each constant in `fixed_rate/encoding/tuning.py` is worth, on 42 real arrays at `bits=4`.

python benchmarks/fixed_rate_tuning.py [NAME=VALUE ...]

A change's cost is the change in size at equal SQNR, where 6.02 dB count as one bit a value. Without
arguments, it tries each constant at values that switch its rule off, or at its neighbours.
"""

import sys
import warnings
from math import inf
from typing import NamedTuple
from unittest import mock

from timing import describe_machine  # isort: skip

import numpy as np
from real_arrays import REAL_ARRAYS, many_variables

import skquant
from skquant._arrays.fixed_rate.encoding import scheme, tuning

ALTERNATIVES = {
    "SCALE_OCTAVES": [1.0, 1.5],
    "MIDDLE_SCALE_OCTAVES": [-0.2, 0],
    "LARGEST_MAGNITUDE": [4, 16],
    "LEAST_ROWS_PER_UNIT": [32, 256],
    "ERROR_RESOLUTION": [8, 256],
    "SHORTEST_LINE": [2, 16],
    "MANY_LINES": [inf],
    "CHANCE_OF_VARIANCE": [3, 6],
    "CHANCE_OF_MEAN": [3, 7],
    "NOTICEABLE_LOSS": [1.05, 1.5],
    "MIXED_SCALES": [inf],
    "CENTRE_RUNS": [32, 2048],
    "SPARSE_SHARE": [0],
    "OUTLIER_REACH": [1e9],
    "TIGHT_CLUSTER": [inf],
    "LOSS_TO_MOVE_CENTRE": [inf],
    "MOST_COST_OF_MOVING": [1, inf],
    "LEAST_BENEFIT": [0, 0.1],
    "RESCUE_TO_REFIT": [inf],
    "OFFSET_COARSENESSES": [()],
    "TOLERATED_HARM": [1, inf],
    "HARMFUL_GROWTH": [1, 8],
    "NOTICEABLE_LOSS_ACROSS_SCALES": [1.15],
    "STEPS_PER_GAIN_CELL": [()],
    "TOLERATED_WORSENING": [1, inf],
    "OFFSET_GRID_OCTAVES": [-3, -1],
    "SIMILAR_OCTAVES": [0],
    "PULL": [0],
    "CENTRED_ENERGY": [0],
    "DARK_SHARE": [-1],
    "MEAN_MOST_VALUES": [0],
}


class Outcome(NamedTuple):
    data: bytes
    bits: float  # a value, less the bits that its SQNR is worth
    worst_line: float  # the least SQNR of a line with 16 values or more
    warns: bool


def outcome(x, known=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        q = skquant.quantize(x, bits=4)
    if known and known.data == q.tobytes():
        return known._replace(warns=bool(caught))
    if np.array_equal(q.dequantize(), x, equal_nan=True):  # Tiles hold it, and nothing is tuned.
        return Outcome(q.tobytes(), q.bits_per_value, 0.0, False)
    exact = np.ma.masked_invalid(x.astype(float))
    errors = (exact - q.dequantize()) ** 2
    worst = whole = exact.var() / errors.mean()
    for axis in range(x.ndim) if x.ndim > 1 else ():
        across = tuple(other for other in range(x.ndim) if other != axis)
        variances = exact.var(across)
        is_judged = ((exact.count(across) >= 16) & (variances > 0)).filled(False)
        worst = (variances / errors.mean(across)).filled(inf)[is_judged].min(initial=worst)
    present = exact.count() / x.size
    bits = q.bits_per_value - present * np.log2(whole) / 2
    return Outcome(q.tobytes(), bits, 10 * np.log10(worst), bool(caught))


def report(label, arrays, usual):
    scheme.design_scheme.cache_clear()
    scheme.packed_settings.cache_clear()
    pairs = [(old, outcome(x, old)) for x, old in zip(arrays, usual, strict=True)]
    sizes = [8 * len(old.data) / x.size for x, old in zip(arrays, usual, strict=True)]
    costs = 100 * np.divide([new.bits - old.bits for old, new in pairs], sizes)
    lines = [new.worst_line - old.worst_line for old, new in pairs]
    print(
        f"| {label} | {sum(old.data != new.data for old, new in pairs)} | {costs.mean():+.2f}% "
        f"| {costs.min():+.2f}% to {costs.max():+.2f}% | {min(lines):+.1f} to {max(lines):+.1f} "
        f"| {sum(new.warns - old.warns for old, new in pairs):+} |",
        flush=True,
    )


def main(arrays, changes):
    usual = [outcome(x) for x in arrays]
    print("\n| change | arrays changed | mean cost | costs | worst line, dB | warnings |")
    print("|---" * 6 + "|")
    for name, value in changes:
        with mock.patch.object(tuning, name, value):
            report(f"{name} = {value}", arrays, usual)


if __name__ == "__main__":
    describe_machine()
    asked = [(name, eval(value)) for name, value in (arg.split("=") for arg in sys.argv[1:])]
    every = [(name, value) for name, values in ALTERNATIVES.items() for value in values]
    main([load() for load in REAL_ARRAYS.values()] + [*many_variables().values()], asked or every)
