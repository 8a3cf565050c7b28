"""A bit budget beside equal bits and FAISS's product quantizers, at the same bytes a row.

python benchmarks/budget.py [TABLE ...]. Each method is fitted on half of the rows and scored on the
others. Times are the processor's, on one thread. OPQ takes some minutes to fit on the sentences.
"""

import sys
import time
import timeit
import warnings

from timing import describe_machine  # isort: skip

import faiss
import numpy as np
from sentences import sentence_embeddings
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

from skquant import (
    BudgetQuantizer,
    LloydMaxQuantizer,
    ModelMismatchWarning,
    SplineCompandingQuantizer,
)

# Each table, and how its rows are searched.
TABLES = {
    "digits": (lambda: load_digits().data, faiss.METRIC_L2),
    "sentences": (sentence_embeddings, faiss.METRIC_INNER_PRODUCT),
}
BITS = 1, 2, 4  # a feature
N_QUERIES, N_NEIGHBOURS = 500, 10
OPQ_ROUNDS = 20


def ours(make):
    def fit(X, bits):
        model = make(bits, bits * X.shape[1]).fit(X)
        return model.transform, model.inverse_transform

    return fit


def product_quantizer(rotated):
    """With a byte for each group of features."""

    def fit(X, bits):
        n_features, n_bytes = X.shape[1], bits * X.shape[1] // 8
        index = faiss.IndexPQ(n_features, n_bytes, 8)
        index.pq.cp.min_points_per_centroid = 1  # which only silences its advice
        if rotated:
            rotation = faiss.OPQMatrix(n_features, n_bytes)
            rotation.niter = OPQ_ROUNDS
            rotation.pq = trainer = faiss.ProductQuantizer(n_features, n_bytes, 8)
            trainer.cp.min_points_per_centroid = 1
            index = faiss.IndexPreTransform(rotation, index)
        index.train(X)
        return index.sa_encode, index.sa_decode

    return fit


def budget(row_bits, **options):
    return BudgetQuantizer(row_bits, output="packed", **options)


METHODS = {
    "the spline, equal bits": ours(
        lambda bits, _: SplineCompandingQuantizer(2**bits, output="packed")
    ),
    "a budget": ours(lambda _, row_bits: budget(row_bits)),
    "a budget, Lloyd-Max": ours(
        lambda _, row_bits: budget(row_bits, quantizer=LloydMaxQuantizer())
    ),
    "PCA, then a budget": ours(lambda _, row_bits: make_pipeline(PCA(), budget(row_bits))),
    "FAISS PQ": product_quantizer(rotated=False),
    "FAISS OPQ": product_quantizer(rotated=True),
}


def neighbours(queries, rows, metric):
    return faiss.knn(queries, np.ascontiguousarray(rows, np.float32), N_NEIGHBOURS, metric)[1]


def measure(fit, bits, train, test, metric):
    """SQNR about the column means, recall, seconds to fit, and microseconds to encode a row.

    Recall is the share of an exact query's nearest rows that are also nearest once decoded.
    """
    start = time.process_time()
    encode, decode = fit(train, bits)
    seconds_to_fit = time.process_time() - start
    packed = encode(test)
    assert packed.shape[1] <= bits * test.shape[1] // 8
    decoded = decode(packed)
    sqnr = 10 * np.log10(test.var(axis=0).sum() / np.square(decoded - test).mean(axis=0).sum())
    queries, stored = test[:N_QUERIES], slice(N_QUERIES, None)
    exact, found = (neighbours(queries, rows[stored], metric) for rows in (test, decoded))
    recall = (exact[:, :, None] == found[:, None, :]).any(axis=2).mean()
    repeats = timeit.repeat(lambda: encode(test), timer=time.process_time, repeat=5, number=1)
    return sqnr, recall, seconds_to_fit, np.median(repeats) / len(test) * 1e6


if __name__ == "__main__":
    chosen = sys.argv[1:] or list(TABLES)
    if not set(chosen) <= set(TABLES):
        sys.exit(f"The tables are {', '.join(TABLES)}.")
    warnings.simplefilter("ignore", ModelMismatchWarning)  # pixels are not bell-shaped
    describe_machine("faiss-cpu")
    for name in chosen:
        load, metric = TABLES[name]
        X = np.random.default_rng(0).permutation(load()).astype(np.float32)
        train, test = np.array_split(X, 2)
        print(f"\n{name}, {X.shape[0]} x {X.shape[1]}; each cell is at {BITS} bits a feature")
        print("| method | SQNR, dB | recall@10 | seconds to fit | µs to encode a row |")
        for label, fit in METHODS.items():
            columns = zip(*(measure(fit, bits, train, test, metric) for bits in BITS), strict=True)
            cells = (
                ", ".join(format(figure, style) for figure in column)
                for column, style in zip(columns, (".1f", ".2f", ".3g", ".3g"), strict=True)
            )
            print(f"| {label} | {' | '.join(cells)} |", flush=True)
