"""The columns of packed rows: their names, and the number of features in them."""

from typing import Any

import numpy as np

from skquant._estimators.coder import BaseCoder
from skquant._estimators.row_formats import RowFormat, row_format
from skquant._kernels.types import Array
from skquant._plumbing.inputs import column_names, is_table


def packed_names(quantizer: object, rows: RowFormat) -> Array:
    """Name the bytes of a row, as scikit-learn names columns that stand for no one feature."""
    prefix = type(quantizer).__name__.lower()
    return np.array([f"{prefix}{i}" for i in range(rows.n_bytes)], dtype=object)


def packed_format(quantizer: object, coder: BaseCoder, X: Any, packed: Any) -> RowFormat:
    """The format of the rows, if X can be this quantizer's packed rows."""
    n_bytes, n_features = packed.shape[1], getattr(quantizer, "n_features_in_", None)
    if n_features is None:
        (width,) = coder.widths(1).tolist()
        if width < 8:
            raise ValueError(
                "This quantizer was fitted without data, and spare bits look like codes, so packed "
                "rows do not show their number of features. Fit on a row of data with mean and "
                "variance set, or give one variance per feature."
            )
        n_features = max(8 * n_bytes // width, 1)  # a code fills a byte or more, so only this fits
    rows = row_format(coder, n_features)
    if n_bytes != rows.n_bytes:
        raise ValueError(
            f"X has {n_bytes} columns, but {rows} pack into {rows.n_bytes} bytes. Pass what "
            "transform returned."
        )
    if is_table(X):
        names, expected = column_names(X), list(packed_names(quantizer, rows))
        if names != expected and set(names) & set(expected):
            raise ValueError(
                "The feature names of packed rows should be those of get_feature_names_out(), in "
                "order. Put the columns back as transform returned them."
            )
    return rows
