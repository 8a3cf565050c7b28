"""What the estimators share: everything but fitting."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skquant._estimators import measure
from skquant._estimators.coder import BaseCoder
from skquant._estimators.packed_columns import packed_format, packed_names
from skquant._estimators.packing import Packer
from skquant._estimators.row_formats import row_format
from skquant._estimators.validation import as_matrix, as_weights
from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_choice
from skquant._plumbing.errors import warn, warn_mismatch
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import byte_rows, column_names, is_polars, is_table
from skquant._plumbing.stored_state import stamp, unstamp
from skquant._plumbing.threads import count_threads
from skquant._theory.codebook import Codebook
from skquant._theory.moments import Moments

_MOST_UNSEEN_NAMED = 10


class BaseQuantizer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    output: str
    n_jobs: int | None
    _value_dtype: str
    # Defaults, which also serve pickles that lack them.
    _unseen: Array | None = None  # marks the columns that had no value to fit
    _pending_warning: str | None = None  # of a stream that is still too short to rely on

    @default_errstate
    def transform(self, X: ArrayLike) -> Any:
        """Quantize each value.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features)

        Returns
        -------
        ndarray, or a lazy Dask array
            Codes in the smallest unsigned type that holds them, or with
            ``output="values"`` the values that they decode to. With ``output="packed"``,
            uint8 rows in which each feature takes the fewest bits that hold all its codes.
        """
        coder, matrix = self._coder(), self._matching_matrix(X)
        warn_mismatch(self._pending_warning)
        if self.output == "packed":
            return Packer(coder, row_format(coder, matrix.shape[1])).encode(matrix)
        return coder.reconstruct(matrix) if self.output == "values" else coder.encode(matrix)

    @default_errstate
    def inverse_transform(self, X: ArrayLike) -> Any:
        """Decode the result of `transform`.

        Parameters
        ----------
        X : array-like, data frame or Dask array, shaped as `transform` returns it
            Codes, or packed rows. With ``output="values"`` there is nothing to decode, and X
            is returned. With any ``output``, packed rows may come as byte strings: a list or a
            column with one for each row, or a single one that holds the rows end to end.

        Returns
        -------
        ndarray of shape (n_samples, n_features), or a lazy Dask array
            float32 if fitted on float32 or float16, and otherwise float64.
        """
        coder = self._coder()
        n_features = getattr(self, "n_features_in_", 0)
        # Byte strings can only be packed rows, as a device sends them whatever `output` is.
        if self.output == "packed" or byte_rows(X, None) is not None:
            row_size = row_format(coder, n_features).n_bytes
            rows = byte_rows(X, row_size or None)
            X = X if rows is None else rows
            if isinstance(X, np.ndarray) and X.ndim == 1 and X.dtype == np.uint8:
                raise ValueError(
                    "Expected a 2-D array of packed rows as X, got a 1-D one. If it holds rows end "
                    "to end, pass X.tobytes()."
                )
            packed = as_matrix(X, needs_columns=row_size > 0 or self._takes_any_width())
            return Packer(coder, packed_format(self, coder, X, packed)).decode(packed)
        # Codes carry names only under `set_output`, so their absence is no mistake.
        if _has_names(X) and hasattr(self, "feature_names_in_"):
            codes = self._matching_matrix(X)
        else:
            codes = as_matrix(X)
        if n_features and codes.shape[1] != n_features:
            may_be_packed = codes.shape[1] == row_format(coder, n_features).n_bytes
            raise ValueError(
                f"X has {codes.shape[1]} features, but {type(self).__name__} is expecting "
                f"{n_features} features as input."
                + (" For packed rows, set output='packed'." if may_be_packed else "")
            )
        return X if self.output == "values" else coder.decode(codes)

    @default_errstate
    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The SQNR measured on X, in dB, clipping included.

        That is -10 log10 of the mean, over columns, of the squared error over X's own
        variance, so a wide column cannot hide a ruined one. Columns with no spread, or with
        no value in `fit`, are left out; if none is left, the score is NaN, with a warning.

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
        weights = as_weights(sample_weight, matrix)
        score = self._sqnr_of(*measure.signals_and_errors(coder, matrix, weights))
        if np.isnan(score):
            message = "No fitted column of X has any spread, so its SQNR is undefined."
            warn(message, UndefinedMetricWarning)
        return score

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The output's column names: those of the input, or for packed rows one per byte.

        Parameters
        ----------
        input_features : array-like of str, optional
            Checked against the names seen in `fit`. Required after a fit without data.

        Returns
        -------
        ndarray of str objects
        """
        if not self._takes_any_width():
            names = super().get_feature_names_out(input_features)
        elif input_features is None:
            raise ValueError("This quantizer was fitted without data, so pass input_features.")
        else:
            names = np.asarray(input_features, dtype=object)
        if self.output == "packed":
            return packed_names(self, row_format(self._coder(), len(names)))
        return names

    def _takes_any_width(self) -> bool:
        return self.__sklearn_is_fitted__() and not hasattr(self, "n_features_in_")

    @abstractmethod
    def _fitted_coder(self, allow_nan: bool, n_threads: int) -> BaseCoder: ...

    @abstractmethod
    def _codebook_of(self, feature: int) -> Codebook:
        """Return one feature's codebook, in that feature's units."""

    def _sqnr_of(self, signals: Moments, errors: Moments) -> float:
        """Compute the score from each column's moments."""
        return measure.overall_sqnr(measure.column_sqnr(signals, errors))

    def _handle_missing(self) -> str:
        return self.handle_missing

    def _n_jobs(self) -> int | None:
        return self.n_jobs

    def _coder(self) -> BaseCoder:
        check_is_fitted(self)
        return self._fitted_coder(*self._check_shared_parameters())

    def _check_shared_parameters(self) -> tuple[bool, int]:
        """Whether NaN is allowed, and the thread count. These may change after a fit."""
        check_choice("output", self.output, ["codes", "values", "packed"])
        check_choice("handle_missing", self._handle_missing(), ["error", "encode"])
        return self._handle_missing() == "encode", count_threads(self._n_jobs())

    def _matching_matrix(self, X: Any) -> Any:
        matrix = as_matrix(X)
        if is_polars(X) and hasattr(self, "feature_names_in_"):
            if X.columns != list(self.feature_names_in_):
                raise ValueError(
                    "The feature names should match those that were passed during fit, in order: "
                    f"expected {list(self.feature_names_in_)}, got {X.columns}."
                )
        elif hasattr(self, "n_features_in_"):
            # scikit-learn's search for names would take a third of the time of one row.
            is_named = _has_names(X) or hasattr(self, "feature_names_in_")
            if is_named or matrix.shape[1] != self.n_features_in_:
                validate_data(
                    self, X if _has_names(X) else matrix, reset=False, skip_check_array=True
                )
        return matrix

    def _record_features(self, X: Any, matrix: Any) -> None:
        """Called once a fit can no longer fail, so a failed refit leaves the old one whole."""
        validate_data(self, X if _has_names(X) else matrix, reset=True, skip_check_array=True)
        if is_polars(X):  # scikit-learn 1.6 cannot read the names of polars 2
            self.feature_names_in_ = np.array(X.columns, dtype=object)

    def _record_width(self, n_features: int | None) -> None:
        """Record the number of features after a fit without data, and forget any names."""
        for name in ("n_features_in_", "feature_names_in_"):
            if hasattr(self, name):
                delattr(self, name)
        if n_features is not None:
            self.n_features_in_ = n_features

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_value_dtype")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._handle_missing() == "encode"
        keeps_floats = self.output == "values"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"] if keeps_floats else []
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return stamp(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(unstamp(state))


def require_fitted(quantizer: BaseQuantizer) -> None:
    check_is_fitted(quantizer)


def coder_of(quantizer: BaseQuantizer) -> BaseCoder:
    return quantizer._coder()


def pending_warning(quantizer: BaseQuantizer) -> str | None:
    """Return the warning that `transform` would give, if the stream so far was too short."""
    return quantizer._pending_warning


def matching_matrix(quantizer: BaseQuantizer, X: Any) -> Any:
    """X as a matrix, if it has the features that the quantizer was fitted on."""
    return quantizer._matching_matrix(X)


def feature_codebook(quantizer: BaseQuantizer, feature: int) -> Codebook:
    """Return one feature's codebook, in that feature's units."""
    if quantizer._unseen is not None and quantizer._unseen[feature]:
        raise ValueError(f"Feature {feature} had no value to fit, so it has no cells.")
    return quantizer._codebook_of(feature)


def unseen_message(X: Any, unseen: Array) -> str | None:
    columns = np.flatnonzero(unseen).tolist()
    if not columns:
        return None
    named = ", ".join(column_label(X, column) for column in columns[:_MOST_UNSEEN_NAMED])
    if len(columns) > _MOST_UNSEEN_NAMED:
        named += f" and {len(columns) - _MOST_UNSEEN_NAMED} more"
    subject = f"Column {named} has" if len(columns) == 1 else f"Columns {named} have"
    return (
        f"{subject} nothing to fit, so every value there takes the missing code and decodes to "
        "NaN. Fit on rows that have a value there, or impute first."
    )


def column_label(X: Any, column: int) -> str:
    return repr(column_names(X)[column]) if is_table(X) else str(column)


def _has_names(X: Any) -> bool:
    """Whether X is a table that scikit-learn reads names from, as it does from Arrow's."""
    return hasattr(X, "columns")
