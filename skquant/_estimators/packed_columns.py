"""The columns of packed rows: their names, and the number of features in them."""

from typing import Any

import numpy as np

from skquant._estimators.packing import packed_size
from skquant._kernels.types import Array
from skquant._plumbing.inputs import column_names, is_table


def packed_names(quantizer: object, n_features: int, width: int) -> Array:
    """As scikit-learn names columns that stand for no single feature."""
    prefix = type(quantizer).__name__.lower()
    return np.array([f"{prefix}{i}" for i in range(packed_size(n_features, width))], dtype=object)


def packed_features(quantizer: object, X: Any, packed: Any, width: int) -> int:
    """How many features each row holds, if X can be this quantizer's packed rows."""
    n_bytes, n_features = packed.shape[1], getattr(quantizer, "n_features_in_", None)
    if n_features is None and width < 8:
        raise ValueError(
            "This quantizer was fitted without data, and spare bits look like codes, so packed "
            "rows do not show their number of features. Fit on a row of data with mean and "
            "variance set, or give one variance per feature."
        )
    if n_features is None:  # a code fills a byte or more, so only one number can fit
        n_features = max(8 * n_bytes // width, 1)
    if n_bytes != packed_size(n_features, width):
        raise ValueError(
            f"X has {n_bytes} columns, but {n_features} features at {width} bits pack into "
            f"{packed_size(n_features, width)} bytes. Pass what transform returned."
        )
    if is_table(X):
        names, expected = column_names(X), list(packed_names(quantizer, n_features, width))
        if names != expected and set(names) & set(expected):
            raise ValueError(
                "The feature names of packed rows should be those of get_feature_names_out(), in "
                "order. Put the columns back as transform returned them."
            )
    return int(n_features)
