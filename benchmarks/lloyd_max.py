"""LloydMaxQuantizer's error beside ckwrap's optimum, and its speed beside KBinsDiscretizer."""

import warnings
from functools import partial

from timing import compare, describe_machine, peak_memory, report, seconds_of  # isort: skip

import ckwrap
import numpy as np
from sklearn import datasets
from sklearn.preprocessing import KBinsDiscretizer

from skquant import LloydMaxQuantizer


def worst_loss(X, n_levels):
    """In dB, over the columns that have more distinct values than levels."""
    errors = (X - LloydMaxQuantizer(n_levels, output="values").fit_transform(X)) ** 2
    losses = [0.0]
    for column, error in zip(X.T.copy(), errors.sum(axis=0), strict=True):
        if len(np.unique(column)) > n_levels:
            losses.append(10 * np.log10(error / ckwrap.ckmeans(column, n_levels).withinss.sum()))
        elif error:
            losses.append(np.inf)
    return max(losses)


describe_machine("ckwrap")
rng = np.random.default_rng(0)
for name, X in {
    "breast cancer": datasets.load_breast_cancer().data,
    "wine": datasets.load_wine().data,
    "diabetes": datasets.load_diabetes().data,
    "a million log-normal": rng.lognormal(size=(1_000_000, 1)),
}.items():
    loss = max(worst_loss(X, 2**bits) for bits in range(2, 9))
    report(f"{name}: worst loss to ckwrap, 4 to 256 levels", loss, "dB")

warnings.filterwarnings("ignore", module="sklearn")  # the peer warns of empty bins
X, tenfold = (rng.standard_normal((rows, 10)) for rows in (1_000_000, 10_000_000))
versus = partial(compare, size=X.size)
for n in (16, 256):
    ours = LloydMaxQuantizer(n)
    peer = KBinsDiscretizer(n, encode="ordinal", strategy="kmeans", subsample=None)
    # The peer's fit takes tens of seconds, so each fit is timed once.
    our_time, peer_time = (seconds_of(partial(model.fit, X)) for model in (ours, peer))
    detail = f"{our_time:.2f} and {peer_time:.0f} s"
    report(f"fit {n} / KBinsDiscretizer", peer_time / our_time, "fast", detail=detail)
    transforms = (partial(model.transform, X) for model in (ours, peer))
    versus(f"transform {n} / KBinsDiscretizer", *transforms, as_speed=True)
    for method in ("fit", "transform"):
        call, large = (partial(getattr(ours, method), data) for data in (X, tenfold))
        label = f"{method} {n}"
        versus(f"{label}: ten times the rows", large, call)
        growth = peak_memory(large)[1] / peak_memory(call)[1]
        report(f"{label}: memory at ten times the rows", growth)
