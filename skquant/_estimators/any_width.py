"""Output names for an estimator that was fitted without data, and takes any width."""

import copy
from typing import Any

from numpy.typing import ArrayLike

from skquant._estimators.validation import as_matrix


class AnyWidthMixin:
    """Stands outside scikit-learn's `set_output` wrapper, which asks the estimator for names.

    `transform` may not set attributes, so a shallow copy learns the names of the input.
    """

    def transform(self: Any, X: ArrayLike) -> Any:
        """Quantize each value.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features)
            After a fit without data and with one variance for all, it may have any width.

        Returns
        -------
        ndarray, or a lazy Dask array
            Codes, the values that they decode to, or packed rows, as ``output`` says.
        """
        if self._takes_any_width():
            self = copy.copy(self)
            self._record_features(X, as_matrix(X))
        return super().transform(X)  # type: ignore[misc]
