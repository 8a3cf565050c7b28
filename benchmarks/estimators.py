"""The estimators' calls on 50,000 x 300 float32, each as a ratio to its nearest yardstick.

python benchmarks/estimators.py [SECTION ...]; SKQUANT_BACKEND chooses the instruction set.
"""

import sys
from functools import partial

from timing import compare, describe_machine  # isort: skip

import ml_dtypes
import numpy as np
from sklearn.preprocessing import StandardScaler

from skquant import BudgetQuantizer, LloydMaxQuantizer, SplineCompandingQuantizer

rng = np.random.default_rng(0)
X = rng.standard_normal((50_000, 300), np.float32)
LEVELS = (16, 256)
versus = partial(compare, size=X.size, seconds=0.6)


def fitted(n_levels, data=X, kind=SplineCompandingQuantizer, **options):
    return kind(n_levels, **options).fit(data[:2000])


def transform(n_levels, data=X, **options):
    return partial(fitted(n_levels, data, **options).transform, data)


def inverse(n_levels, data=X, **options):
    quantizer = fitted(n_levels, data, **options)
    return partial(quantizer.inverse_transform, quantizer.transform(data))


def coding():
    for n in LEVELS:
        versus(f"transform {n} / astype(uint8)", transform(n), partial(X.astype, np.uint8))
        widen = partial(transform(n)().astype, np.float32)
        versus(f"inverse_transform {n} / astype(float32)", inverse(n), widen)
        versus(f"transform {n} to values / copy", transform(n, output="values"), X.copy)
        for half in (X.astype(np.float16), X.astype(ml_dtypes.bfloat16)):
            versus(f"transform {n}: {half.dtype} / float32", transform(n, half), transform(n))
        lloyd_max = transform(n, kind=LloydMaxQuantizer)
        versus(f"transform {n}: Lloyd-Max / spline", lloyd_max, transform(n))
    one_row = (partial(model.transform, X[:1]) for model in (fitted(16), StandardScaler().fit(X)))
    versus("transform of one row / StandardScaler's", *one_row, size=X.shape[1])


def fitting():
    weights = rng.uniform(0.5, 2, len(X))
    holed = np.where(rng.random(X.shape) < 0.02, np.nan, X)
    scaler_fit = partial(StandardScaler().fit, X)
    for n in LEVELS:
        fit = SplineCompandingQuantizer(n, handle_missing="encode").fit
        plain, score = partial(SplineCompandingQuantizer(n).fit, X), partial(fitted(n).score, X)
        versus(f"score {n} / transform", score, transform(n))
        versus(f"fit {n}: weights / plain", partial(fit, X, sample_weight=weights), plain)
        versus(f"fit {n}: 2% NaN / plain", partial(fit, holed), plain)
        versus(f"fit {n} / StandardScaler.fit", plain, scaler_fit, as_speed=True)
        versus(f"score {n} / StandardScaler.fit", score, scaler_fit, as_speed=True)


def packing():
    for n_features, order in [(384, "C"), (13, "C"), (13, "F")]:
        data = X.ravel()[: X.size // n_features * n_features].reshape(-1, n_features, order=order)
        for name, kind in [("spline", SplineCompandingQuantizer), ("Lloyd", LloydMaxQuantizer)]:
            for n in (2, *LEVELS):
                for call in (transform, inverse):
                    pair = (call(n, data, kind=kind, output=form) for form in ("packed", "codes"))
                    label = f"{n_features} {order} {name} {n} {call.__name__}: packed / codes"
                    versus(label, *pair, seconds=0.25)


def budget():
    """Mixed widths, beside the spline at their average of four bits."""
    for n_features, order in [(384, "C"), (13, "C"), (4096, "C"), (384, "F"), (13, "F")]:
        shape = X.size // n_features, n_features
        for widest in (8, 12, 16):
            # Each doubling of the deviation is worth a bit, and many features get none.
            falling = 2 ** (widest - np.linspace(0, widest**2 / 8, n_features, dtype=np.float32))
            for label, deviations in [("falling", falling), ("shuffled", rng.permutation(falling))]:
                data = np.asarray(
                    X.ravel()[: np.prod(shape)].reshape(shape) * deviations, order=order
                )
                mixed = BudgetQuantizer(output="packed").fit(data[:2000])
                label = f"{n_features} {order} {label} to {mixed.bits_.max()} bits"
                decode = partial(mixed.inverse_transform, mixed.transform(data))
                for call, ours in [(transform, partial(mixed.transform, data)), (inverse, decode)]:
                    spline = call(16, data, output="packed")
                    versus(f"{label} {call.__name__}: budget / spline", ours, spline, seconds=0.25)


SECTIONS = {section.__name__: section for section in (coding, fitting, packing, budget)}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(SECTIONS)
    if not set(chosen) <= set(SECTIONS):
        sys.exit(f"The sections are {', '.join(SECTIONS)}.")
    describe_machine()
    print("fast: the second's time over the first's; time: the first's over the second's")
    for section in chosen:
        print(f"\n{section}")
        SECTIONS[section]()
