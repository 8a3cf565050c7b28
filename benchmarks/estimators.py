"""Packed rows beside plain codes: the time of each direction, for tables of several shapes."""

from functools import partial

from timing import describe_machine, interleaved, report  # isort: skip

import numpy as np

from skquant import LloydMaxQuantizer, SplineCompandingQuantizer

N_VALUES = 10_000_000


def compare_outputs(label, Quantizer, n_levels, X):
    packer, plain = (Quantizer(n_levels, output=kind).fit(X[:2000]) for kind in ("packed", "codes"))
    calls = {
        "transform": [partial(model.transform, X) for model in (packer, plain)],
        "inverse": [partial(m.inverse_transform, m.transform(X)) for m in (packer, plain)],
    }
    for name, pair in calls.items():
        times = np.array(interleaved(pair, seconds=0.2)) / X.size * 1e9
        detail = f"{times[0]:.2f} and {times[1]:.2f} ns"
        report(f"{label} {n_levels} {name}: packed / codes", times[0] / times[1], "time", detail)


describe_machine()
values = np.random.default_rng(0).standard_normal(N_VALUES, np.float32)
for n_features, order in [(384, "C"), (13, "C"), (13, "F")]:
    X = values[: N_VALUES // n_features * n_features].reshape(-1, n_features, order=order)
    for name, Quantizer in [("spline", SplineCompandingQuantizer), ("Lloyd", LloydMaxQuantizer)]:
        for n_levels in (2, 16, 256):
            compare_outputs(f"{n_features} {order} {name}", Quantizer, n_levels, X)
