"""What each heuristic in `variable_rate/encoding/` is worth, on 42 real arrays.

python benchmarks/variable_rate_tuning.py [part of a trial's name ...]
python benchmarks/variable_rate_tuning.py curves

A trial switches one heuristic off, or moves one constant. Its cost is the change in size.
`curves` fits the encoder's three curves again.
"""

import inspect
import sys
import time
import warnings
from contextlib import ExitStack
from functools import partial
from math import inf
from unittest import mock

from timing import describe_machine  # isort: skip

import numpy as np
from real_arrays import REAL_ARRAYS, many_variables
from scipy.optimize import least_squares

from skquant import ModelMismatchWarning, quantize
from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.encoding import bands, steps
from skquant._arrays.variable_rate.encoding.bound import step_choice, trellis_saving
from skquant._arrays.variable_rate.encoding.bound.fine_grid import COARSE, FineGrid
from skquant._arrays.variable_rate.encoding.budget import spending_model, tiles
from skquant._arrays.variable_rate.encoding.tile import Tile
from skquant._arrays.variable_rate.format.planes import UNSPLIT
from skquant._arrays.variable_rate.format.tiling import Tiling, coded_shape, in_coded_order

SHARES_OF_RANGE = (1e-2, 1e-3, 1e-4)


def bounds(x):
    return [{"max_error": share * float(np.nanmax(x) - np.nanmin(x))} for share in SHARES_OF_RANGE]


def budgets(x):
    return [{"min_sqnr": 20}, {"min_sqnr": 50}]


def tolerances(x):
    """The knees range from the size of the values to a thousandth of it."""
    typical = float(np.nanmean(np.abs(x)))
    return [{"rtol": 1e-2, "atol": share * typical} for share in (1e-2, 1e-3, 1e-5)]


def never(*_):
    return False


def split_once(numbers, shape, span):
    return bands.encode_plane(bands.split(numbers, shape, bands.REVERSIBLE), trellis=False)


# Each trial has the targets that it bears on, and what it replaces within `encoding/`.
TRIALS = {
    "no flat planes": (bounds, {"bands._rows_differ_more_than_columns": never}),
    "no unsplit retry": (bounds, {"integers._reversible_plane": split_once}),
    "no masks of zeros": (bounds, {"tile._MOST_MASK_BITS_PER_ZERO": -inf}),
    "masks only as runs": (bounds, {"masks._MOST_EDGES": inf}),
    "no palettes": (bounds, {"integers.has_gaps": never, "tile.has_gaps": never}),
    "no ranks by frequency": (bounds, {"integers._WORTH_RANKING": 0}),
    "no common unit": (bounds, {"tile.common_unit": lambda *_: 0.0}),
    "no patterns": (bounds, {"tile.suits_deflate": never, "tile.Tile.patterned": never}),
    "no lossless trial": (bounds, {"bound.coder._may_be_as_small_exactly": never}),
    "lattice from 1": (bounds, {"bound.coder._FINEST_LATTICE": 1}),
    "lattice from 2": (bounds, {"bound.coder._FINEST_LATTICE": 2}),
    "no doubt of differences": (bounds, {"bound.coder._DOUBT_OF_DIFFERENCES": 1}),
    "no shortcut to lossless": (
        bounds,
        {"bound.absolute.AbsoluteRule._is_coarser_than_the_grid": never},
    ),
    "no backgrounds": (bounds, {"bound.backgrounds._MOST_BACKGROUNDS": 0}),
    "no phases": (bounds, {"bound.step_choice._LEAST_SAVING_OF_A_PHASE": inf}),
    "no trellis": (bounds, {"bound.step_choice._may_take_trellis": never}),
    "trellis step 2": (bounds, {"bound.step_choice._FINE_STEPS_PER_TRELLIS_STEP": 2.0}),
    "trellis step 4": (bounds, {"bound.step_choice._FINE_STEPS_PER_TRELLIS_STEP": 4.0}),
    "no trial on slabs": (bounds, {"bound.step_choice._WIDEST_WITHOUT_TRIAL": inf}),
    "thorough trees for a bound": (bounds, {"bound.step_choice.QUICK": bands.THOROUGH}),
    "signs always apart": (tolerances, {"bound.relative._MOST_KNEES_FOR_SIGNED_COUNTS": 0}),
    "signs never apart": (tolerances, {"bound.relative._MOST_KNEES_FOR_SIGNED_COUNTS": inf}),
    "quick trees for a budget": (budgets, {"budget.tiles.THOROUGH": bands.QUICK}),
    "no leeway": (budgets, {"budget.search._LEEWAY": 1.0}),
    "wide leeway": (budgets, {"budget.search._LEEWAY": 2.0}),
    "no second guess": (budgets, {"budget.search._WORST_GUESS": inf}),
    "no bisection": (budgets, {"budget.search._MOST_BISECTIONS": 0}),
    "no nudges": (budgets, {"budget.search._MOST_NUDGES": 0}),
}


def sizes_and_seconds(arrays, targets):
    start = time.process_time()
    sizes = [quantize(x, **target).nbytes for x in arrays for target in targets(x)]
    return np.array(sizes), time.process_time() - start


def run_trials(arrays, trials):
    print("\n| trial | mean cost | costs | time |\n|---|---|---|---|")
    usual = {}
    for label, (targets, replacements) in trials.items():
        if targets not in usual:
            usual[targets] = sizes_and_seconds(arrays, targets)
        with ExitStack() as patches:
            for name, value in replacements.items():
                path = f"skquant._arrays.variable_rate.encoding.{name}"
                patches.enter_context(mock.patch(path, value))
            sizes, seconds = sizes_and_seconds(arrays, targets)
        costs = 100 * (sizes / usual[targets][0] - 1)
        print(
            f"| {label} | {costs.mean():+.2f}% | {costs.min():+.1f}% to {costs.max():+.1f}% "
            f"| {seconds / usual[targets][1]:.2f} |",
            flush=True,
        )


def first_tile(x):
    values = x[Tiling(x.shape).region(0)]
    clamp = Extent(np.nanmin(x), np.nanmax(x), np.empty(0, x.dtype))
    flat = np.ravel(in_coded_order(values))
    return Tile.masked(flat, coded_shape(values.shape), clamp).masking_zeros()


def measured_savings(tile):
    """At each bound: the share of numbers by magnitude, and the bits that the trellis saves."""
    for share in (*SHARES_OF_RANGE, 3e-2, 3e-3):
        grid = FineGrid.for_bound(tile.clamp, share * (tile.range[1] - tile.range[0]))
        trellis_grid = step_choice._trellis_grid(tile, grid)
        split = steps.transformed(tile.reals, tile.shape, trellis_grid, bands.QUICK)
        is_split = not np.array_equal(split.tree, UNSPLIT)
        if is_split and grid.zone_holds(tile) and not tile.skips_counts(COARSE * grid.step):
            counts = bands.magnitude_histogram(split)
            stepped = steps.through_trellis(split, trellis_grid)
            size = len(stepped.method(tile, grid.faults(tile.reals, stepped)[0]).data)
            rounded = len(steps.rounded(tile, grid.step, COARSE).coded_numbers)
            yield counts / counts.sum(), 8 * (rounded - size) / tile.count


def measured_spending(tile):
    """At a few steps: the profile, and the bits and the squared steps that are really spent."""
    for step in float(np.nanstd(tile.reals)) * np.array([0.3, 0.1, 0.02]):
        profile = tiles.profile_tile(tile, step, 1.0)
        coded = tiles.encode_at_step(tile, profile, step, 1.0)
        bits = 8 * (len(coded.data) - len(tile.mask))
        yield (
            (profile.magnitudes / step) ** 2,
            profile.n_values,
            bits,
            coded.squared_error / step**2,
        )


def refit(curve, misfits, unit):
    """Print a curve's default parameters and the best ones, each with its median misfit."""
    today = [p.default for p in list(inspect.signature(curve).parameters.values())[1:]]
    fitted = least_squares(misfits, today, bounds=(0, inf), loss="soft_l1", f_scale=0.1).x
    for label, parameters in (("today", today), ("fitted", fitted)):
        misfit = np.median(np.abs(misfits(parameters)))
        print(f"{curve.__name__}, {label}: {np.round(parameters, 3)}, off by {misfit:.3f} {unit}")


def refit_curves(arrays):
    samples = [tile for tile in map(first_tile, arrays) if not tile.exact_constant()]
    shares, savings = zip(*(row for t in samples for row in measured_savings(t)), strict=True)
    curve = partial(trellis_saving.saving_by_magnitude, bands.MAGNITUDES.astype(float))
    refit(trellis_saving.saving_by_magnitude, lambda p: np.dot(shares, curve(*p)) - savings, "bits")
    rows = [row for tile in samples for row in measured_spending(tile)]
    for column, model in enumerate(
        [spending_model.bits_per_value, spending_model.squared_error], 2
    ):

        def misfits(parameters, column=column, model=model):
            return [np.log(row[1] @ model(row[0], *parameters) / row[column]) for row in rows]

        refit(model, misfits, "as a logarithm")


if __name__ == "__main__":
    describe_machine()
    warnings.simplefilter("ignore", ModelMismatchWarning)
    arrays = [load() for load in REAL_ARRAYS.values()] + [*many_variables().values()]
    if sys.argv[1:] == ["curves"]:
        with np.errstate(all="ignore"):
            refit_curves(arrays)
    else:
        wanted = sys.argv[1:] or [""]
        run_trials(arrays, {k: v for k, v in TRIALS.items() if any(w in k for w in wanted)})
