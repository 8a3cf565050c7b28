"""What the two estimators share: everything but fitting."""

import warnings
from abc import ABC, abstractmethod
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skquant._estimators import measure
from skquant._estimators.coder import Coder
from skquant._estimators.validation import as_matrix, as_weights
from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_choice
from skquant._plumbing.inputs import is_frame, is_polars
from skquant._plumbing.stored_state import stamp, unstamp
from skquant._plumbing.threads import count_threads
from skquant._theory.codebook import Codebook
from skquant._theory.moments import Moments


class BaseQuantizer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    output: str
    handle_missing: str
    n_jobs: int | None
    _value_dtype: str

    def transform(self, X: ArrayLike) -> Any:
        """Quantize each value.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features)

        Returns
        -------
        ndarray of the same shape, or a lazy Dask array
            Codes in the smallest unsigned type that holds them, or with
            ``output="values"`` the values that they decode to.
        """
        coder, matrix = self._coder(), self._matching_matrix(X)
        return coder.reconstruct(matrix) if self.output == "values" else coder.encode(matrix)

    def inverse_transform(self, X: ArrayLike) -> Any:
        """Decode the result of `transform`.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features)
            Codes. With ``output="values"`` there is nothing to decode, and X is returned.

        Returns
        -------
        ndarray of the same shape, or a lazy Dask array
            float32 if fitted on float32 or float16, and otherwise float64.
        """
        coder = self._coder()
        # Codes carry names only under `set_output`, so their absence is no mistake.
        if _has_names(X) and hasattr(self, "feature_names_in_"):
            codes = self._matching_matrix(X)
        else:
            codes = as_matrix(X)
        if codes.shape[1] != getattr(self, "n_features_in_", codes.shape[1]):
            raise ValueError(
                f"X has {codes.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        return X if self.output == "values" else coder.decode(codes)

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The SQNR measured on X, in dB, clipping included.

        That is -10 log10 of the mean, over columns, of the squared error over X's own
        variance, so a wide column cannot hide a ruined one. Columns with no spread are
        left out; if none is left, the score is NaN, with a warning.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features)
        y : ignored
        sample_weight : array-like of shape (n_samples,), optional

        Returns
        -------
        float
        """
        coder, matrix = self._coder(), self._matching_matrix(X)
        statistic = partial(measure.signal_and_error, coder)
        both = measure.measure(
            statistic, matrix, as_weights(sample_weight, matrix), coder.n_threads
        )
        both = self._as_scored(both)
        score = measure.overall_sqnr(measure.column_sqnr(both.at(0), both.at(1)))
        if np.isnan(score):
            message = "No column of X has any spread, so its SQNR is undefined."
            warnings.warn(message, UndefinedMetricWarning, stacklevel=2)
        return score

    @abstractmethod
    def _fitted_coder(self, allow_nan: bool, n_threads: int) -> Coder: ...

    @abstractmethod
    def _codebook_of(self, feature: int) -> Codebook:
        """In the feature's own units."""

    def _as_scored(self, moments: Moments) -> Moments:
        return moments

    def _coder(self) -> Coder:
        check_is_fitted(self)
        return self._fitted_coder(*self._check_shared_parameters())

    def _check_shared_parameters(self) -> tuple[bool, int]:
        """Whether NaN is allowed, and the thread count. These may change after a fit."""
        check_choice("output", self.output, ["codes", "values"])
        check_choice("handle_missing", self.handle_missing, ["error", "encode"])
        return self.handle_missing == "encode", count_threads(self.n_jobs)

    def _matching_matrix(self, X: Any) -> Any:
        matrix = as_matrix(X)
        if is_polars(X) and hasattr(self, "feature_names_in_"):
            if X.columns != list(self.feature_names_in_):
                raise ValueError(
                    "The feature names should match those that were passed during fit, in order: "
                    f"expected {list(self.feature_names_in_)}, got {X.columns}."
                )
        elif hasattr(self, "n_features_in_"):
            validate_data(self, X if _has_names(X) else matrix, reset=False, skip_check_array=True)
        return matrix

    def _record_features(self, X: Any, matrix: Any) -> None:
        """Called once a fit can no longer fail, so a failed refit leaves the old one whole."""
        validate_data(self, X if _has_names(X) else matrix, reset=True, skip_check_array=True)
        if is_polars(X):  # scikit-learn 1.6 cannot read the names of polars 2
            self.feature_names_in_ = np.array(X.columns, dtype=object)

    def _refuse_empty_columns(self, X: Any, observed: Array) -> None:
        if not observed.any():
            raise ValueError("X has nothing to fit: every value is missing or has zero weight.")
        if not observed.all():
            raise ValueError(
                f"Column {column_label(X, int(np.argmin(observed)))} has nothing to fit: each of "
                "its values is missing or has zero weight. Drop it, or impute it."
            )

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_value_dtype")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.handle_missing == "encode"
        keeps_floats = self.output == "values"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"] if keeps_floats else []
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return stamp(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(unstamp(state))


def require_fitted(quantizer: BaseQuantizer) -> None:
    check_is_fitted(quantizer)


def matching_matrix(quantizer: BaseQuantizer, X: Any) -> Any:
    """X as a matrix, if it has the features that the quantizer was fitted on."""
    return quantizer._matching_matrix(X)


def feature_codebook(quantizer: BaseQuantizer, feature: int) -> Codebook:
    """In the feature's own units."""
    return quantizer._codebook_of(feature)


def column_label(X: Any, column: int) -> str:
    return repr(list(X.columns)[column]) if is_frame(X) else str(column)


def _has_names(X: Any) -> bool:
    """True of every table that scikit-learn reads names from, Arrow's included."""
    return hasattr(X, "columns")
