"""LloydMaxQuantizer's error beside ckwrap's optimum, and its speed beside KBinsDiscretizer."""

import warnings
from functools import partial

from timing import compare, describe_machine, peak_memory, report  # isort: skip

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
    report(f"{name}: worst loss to ckwrap, 4 to 256 levels", loss, "dB", at_most=0.01)

warnings.filterwarnings("ignore", module="sklearn")  # the peer warns of empty bins
X = rng.lognormal(size=(1_000_000, 10))
tenfold = rng.lognormal(size=(10_000_000, 10))
versus = partial(compare, size=X.size)
for n in (16, 256):
    ours = LloydMaxQuantizer(n)
    peer = KBinsDiscretizer(n, encode="ordinal", strategy="kmeans", subsample=None)
    for method, factor in [("fit", 1), ("transform", 5)]:
        call, large = (partial(getattr(ours, method), data) for data in (X, tenfold))
        label = f"{method} {n}"
        versus(
            f"{label} / KBinsDiscretizer", call, partial(getattr(peer, method), X), at_least=factor
        )
        versus(f"{label}: ten times the rows", large, call, at_most=12)
        growth = peak_memory(large)[1] / peak_memory(call)[1]
        report(f"{label}: memory at ten times the rows", growth, at_most=12)
