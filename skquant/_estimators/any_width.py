"""Output names for an estimator that was fitted without data, and takes any width."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skquant._estimators.validation import as_matrix
from skquant._kernels.types import Array


class AnyWidthMixin:
    """Stands outside scikit-learn's `set_output` wrapper, which asks the estimator for names.

    `transform` may not set attributes, so a shallow copy learns the names of the input.
    """

    def transform(self: Any, X: ArrayLike) -> Any:
        if self._takes_any_width():
            self = copy.copy(self)
            self._record_features(X, as_matrix(X))
        return super().transform(X)  # type: ignore[misc]

    def get_feature_names_out(self: Any, input_features: ArrayLike | None = None) -> Array:
        """The output's column names, which are those of the input.

        Parameters
        ----------
        input_features : array-like of str, optional
            Checked against the names seen in `fit`. Required after a fit without data.

        Returns
        -------
        ndarray of str objects
        """
        if not self._takes_any_width():
            return super().get_feature_names_out(input_features)  # type: ignore[misc]
        if input_features is None:
            raise ValueError("This quantizer was fitted without data, so pass input_features.")
        return np.asarray(input_features, dtype=object)

    def _takes_any_width(self: Any) -> bool:
        return self.__sklearn_is_fitted__() and not hasattr(self, "n_features_in_")
