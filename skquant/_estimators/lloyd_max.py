"""The quantizer that is fitted to each column's own values."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skquant._estimators.base import BaseQuantizer, unseen_message
from skquant._estimators.coder import Coder, table_coder
from skquant._estimators.validation import (
    as_matrix,
    as_weights,
    check_weights,
    refuse_non_finite,
    refuse_weightless,
    value_dtype,
)
from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_n_levels
from skquant._plumbing.errors import WrongTypeError, warn_mismatch
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import is_lazy
from skquant._plumbing.pieces import working_dtype
from skquant._plumbing.threads import map_in_threads
from skquant._theory.codebook import Codebook
from skquant.design._kmeans import kmeans_codebook


class LloydMaxQuantizer(BaseQuantizer):
    """Quantize each column with the levels of least squared error on its own values.

    The levels come from exact one-dimensional k-means, so the fit is deterministic and
    assumes no distribution. A column with at most ``n_levels`` distinct values gets a
    smaller codebook, and comes back exactly.

    Parameters
    ----------
    n_levels : int, default=16
        The most codes that a column may have, from 2 to 65,536.
    output : {"codes", "values", "packed"}, default="codes"
        What `transform` returns. A downstream model usually wants the values. Packed
        rows take the fewest whole bits a code, and suit storage.
    handle_missing : {"error", "encode"}, default="error"
        With ``"encode"``, NaN is left out of `fit` and `score`, takes the code
        ``n_levels`` and decodes to NaN.
    n_jobs : int, optional
        Threads; -1 uses every core. Results do not depend on it.

    Attributes
    ----------
    codebooks_ : list of Codebook
        One per feature, in the feature's own units. Like hand-made ones, they know no source
        distribution, so measure their quality with `score`. A column that had no value to fit
        has the one level 0, which is never used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Defined only when X has names that are all strings.

    Examples
    --------
    >>> from skquant import LloydMaxQuantizer
    >>> quantizer = LloydMaxQuantizer(n_levels=2).fit([[1.0], [2.0], [3.0], [40.0]])
    >>> quantizer.codebooks_[0].levels
    array([ 2., 40.])
    >>> quantizer.transform([[20.0], [22.0]]).ravel()
    array([0, 1], dtype=uint8)
    """

    __module__ = "skquant"

    def __init__(
        self,
        n_levels: int = 16,
        *,
        output: str = "codes",
        handle_missing: str = "error",
        n_jobs: int | None = None,
    ) -> None:
        self.n_levels = n_levels
        self.output = output
        self.handle_missing = handle_missing
        self.n_jobs = n_jobs

    @default_errstate
    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Find each column's levels.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
        y : ignored
        sample_weight : array-like of shape (n_samples,), optional

        Returns
        -------
        self

        Warns
        -----
        ModelMismatchWarning
            If a column has only missing values. It then always takes the missing code.
        """
        n_levels = check_n_levels(self.n_levels)
        allow_nan, n_threads = self._check_shared_parameters()
        matrix, weights = table_to_fit(X, sample_weight)

        def fit_column(column: Array) -> Codebook | None:
            values, value_weights = sorted_observations(column, weights, allow_nan)
            return kmeans_codebook(values, value_weights, n_levels) if len(values) else None

        codebooks = list(map_in_threads(fit_column, matrix.T, n_threads))
        unseen = np.array([codebook is None for codebook in codebooks])
        self._record_features(X, matrix)
        self.codebooks_ = [codebook or Codebook([], [0.0]) for codebook in codebooks]
        self._unseen = unseen if unseen.any() else None
        self._n_levels = n_levels
        self._value_dtype = value_dtype(matrix)
        warn_mismatch(unseen_message(X, unseen))
        return self

    def _codebook_of(self, feature: int) -> Codebook:
        return self.codebooks_[feature]

    def _fitted_coder(self, allow_nan: bool, n_threads: int) -> Coder:
        return table_coder(
            self.codebooks_, self._n_levels, allow_nan, self._value_dtype, n_threads, self._unseen
        )


def table_to_fit(X: Any, sample_weight: Any) -> tuple[Array, Array | None]:
    """X as a matrix in memory, and its rows' weights."""
    if is_lazy(X):
        raise WrongTypeError(
            "LloydMaxQuantizer.fit sorts whole columns, so it does not take a Dask array. Fit "
            "on a sample, such as X[::100].compute(); transform then takes the Dask array."
        )
    matrix = as_matrix(X)
    weights = as_weights(sample_weight, matrix)
    if weights is not None:
        weights = check_weights(weights, len(matrix))
        refuse_weightless(weights.any())
    return matrix, weights


def sorted_observations(
    column: Array, weights: Array | None, allow_nan: bool
) -> tuple[Array, Array | None]:
    values = column.astype(working_dtype(column.dtype))
    if weights is None:
        values.sort()
    else:
        kept = np.flatnonzero(weights)
        order = kept[np.argsort(values[kept], kind="stable")]
        values, weights = values[order], weights[order]
    present = slice(np.searchsorted(values, values.dtype.type("nan")))  # NaN sorts last
    observed = values[present].astype(np.float64, copy=False)
    refuse_non_finite(len(observed) < len(values), np.isinf(observed).any(), allow_nan)
    return observed, None if weights is None else weights[present]
