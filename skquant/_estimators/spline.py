"""The spline companding quantizer as an estimator."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skquant._estimators import measure
from skquant._estimators.any_width import AnyWidthMixin
from skquant._estimators.base import BaseQuantizer, unseen_message
from skquant._estimators.coder import Coder, scaled_coder
from skquant._estimators.few_rows import ONE_BIT_DB, few_rows_message, rows_behind
from skquant._estimators.mismatch import measure_errors, mismatch_message
from skquant._estimators.standardisation import Standardisation
from skquant._estimators.validation import as_matrix, as_weights, value_dtype
from skquant._kernels.types import Array
from skquant._plumbing.errors import warn_mismatch
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import is_dask_array
from skquant._theory.codebook import Codebook
from skquant._theory.moments import Moments
from skquant._theory.sources import as_source, unused_scale_message
from skquant.design import SplineCodebook
from skquant.design._spline_compander import spline_for

# In deviations. A distribution that SciPy fitted to the same data should draw no warning.
_SAME_SCALE_WITHIN = 0.25


class SplineCompandingQuantizer(AnyWidthMixin, BaseQuantizer):
    """Quantize bell-shaped columns with a quadratic spline compander.

    The code of x is the cell of `codebook_` that holds ``(x - mean_) / scale_``, computed
    in float64. For skewed, multimodal or discrete columns, use `LloydMaxQuantizer`.

    Parameters
    ----------
    n_levels : int, default=16
        The number of codes, from 2 to 65,536.
    method : {"refined", "paper"}, default="refined"
    n_segments : int or "auto", default="auto"
    knots : "optimal", "equal" or sequence of float, default="optimal"
    distribution : "gaussian", "laplace" or frozen scipy.stats distribution
        These four go to `skquant.design.spline_compander`. Only a distribution's shape is used.
    mean : float or array-like of shape (n_features,), optional
        In the order of the columns. Estimated when None; 0 in a fit without data.
    variance : float or array-like of shape (n_features,), optional
        The reference variance, with which `fit` needs no data. Estimated about `mean_`
        when None.
    per_feature : bool, default=True
        If False, all columns are pooled, for the estimates and for `score`.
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
    mean_, scale_ : ndarray of shape (n_features,)
        The model's mean and standard deviation. A constant column has scale 0, and
        decodes exactly. After a fit from scalars and no data, the shape is (1,).
    codebook_ : skquant.design.SplineCodebook
        The design, at unit variance.
    x1_, x_max_ : float
        The first knot and the last, in units of `scale_`.
    knots_ : ndarray of shape (n_segments + 1,)
    coef_ : ndarray of shape (n_segments, 3)
        Rows (r, p, q) of the compressor ``r + p z + q z**2``.
    sqnr_ : float
        The exact SQNR under the model, in dB.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Defined only when X has names that are all strings.

    Examples
    --------
    >>> from skquant import SplineCompandingQuantizer
    >>> quantizer = SplineCompandingQuantizer(n_levels=8, variance=4.0).fit()
    >>> codes = quantizer.transform([[-3.0, 0.1, 9.0]])
    >>> codes
    array([[1, 4, 7]], dtype=uint8)
    >>> quantizer.inverse_transform(codes).round(2)
    array([[-2.69,  0.49,  4.3 ]])
    >>> round(quantizer.sqnr_, 2)
    14.62
    """

    __module__ = "skquant"
    _rows: Array | None = None  # how many rows each column's moments are worth, if known

    def __init__(
        self,
        n_levels: int = 16,
        *,
        method: str = "refined",
        n_segments: int | str = "auto",
        knots: str | ArrayLike = "optimal",
        distribution: Any = "gaussian",
        mean: ArrayLike | None = None,
        variance: ArrayLike | None = None,
        per_feature: bool = True,
        output: str = "codes",
        handle_missing: str = "error",
        n_jobs: int | None = None,
    ) -> None:
        self.n_levels = n_levels
        self.method = method
        self.n_segments = n_segments
        self.knots = knots
        self.distribution = distribution
        self.mean = mean
        self.variance = variance
        self.per_feature = per_feature
        self.output = output
        self.handle_missing = handle_missing
        self.n_jobs = n_jobs

    @default_errstate
    def fit(
        self, X: ArrayLike | None = None, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Design the codebook, and estimate the mean and variance that are not given.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features), optional
            May be left out when ``variance`` is given. A Dask array is read once.
        y : ignored
        sample_weight : array-like of shape (n_samples,), optional

        Returns
        -------
        self

        Warns
        -----
        ModelMismatchWarning
            If X is in memory and its `score` is more than 6 dB below `sqnr_`; if it has so few
            rows that new data can expect as much; or if a column has only missing values, and
            so will always take the missing code.
        """
        codebook, model = self._check_parameters()
        if X is None:
            return self._fit_without_data(codebook, model, sample_weight)
        matrix = as_matrix(X)
        weights = as_weights(sample_weight, matrix)
        moments = self._measure(matrix, weights)
        model.check_enough(moments, matrix, weights)
        estimates = model.estimate(moments)
        self._record_features(X, matrix)
        unseen, rows = ~model.has_enough(moments), rows_behind(moments, weights)
        self._set_fitted(codebook, estimates, value_dtype(matrix), moments, rows, unseen)
        warn_mismatch(
            unseen_message(X, unseen),
            self._unused_scale_message(*estimates),
            few_rows_message([codebook], model, rows, self.scale_),
            None if is_dask_array(matrix) else self._mismatch_message(X, matrix, weights, moments),
        )
        return self

    @default_errstate
    def partial_fit(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Update the estimates with more rows. Batches end where one `fit` would.

        While the rows are still too few to rely on, `transform` warns.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features)
        y : ignored
        sample_weight : array-like of shape (n_samples,), optional

        Returns
        -------
        self
        """
        codebook, model = self._check_parameters()
        earlier = getattr(self, "_moments", None)
        matrix = as_matrix(X) if earlier is None else self._matching_matrix(X)
        weights = as_weights(sample_weight, matrix)
        moments, dtype = self._measure(matrix, weights), value_dtype(matrix)
        rows = rows_behind(moments, weights)
        if earlier is not None:
            moments = Moments(**earlier).merge(moments)
            rows = rows + (np.inf if self._rows is None else self._rows)
            dtype = np.result_type(dtype, self._value_dtype).name
        estimates = model.estimate(moments)
        if earlier is None:
            self._record_features(X, matrix)
        unseen = ~model.has_enough(moments)
        self._set_fitted(codebook, estimates, dtype, moments, rows, unseen)
        empty = unseen_message(X, unseen & moments.missing)
        if matrix.shape[0] != 1:  # a hole in a single row is no news yet
            warn_mismatch(empty)
            empty = None
        self._pending_warning = (
            empty
            or few_rows_message([codebook], model, rows, self.scale_)
            or self._unused_scale_message(*estimates)
        )
        return self

    def _check_parameters(self) -> tuple[SplineCodebook, Standardisation]:
        self._check_shared_parameters()
        model = Standardisation.checked(self.mean, self.variance, self.per_feature)
        source = as_source(self.distribution)
        return spline_for(source, self.n_levels, self.method, self.n_segments, self.knots), model

    def _unused_scale_message(self, mean: Array, scale: Array) -> str | None:
        """A warning, if ``distribution`` was moved or scaled far from the model in use."""
        assumed = scale if self.variance is None else None
        message = unused_scale_message(self.distribution, mean, assumed, _SAME_SCALE_WITHIN)
        return message and f"{message} Set mean and variance, or they are estimated from the data."

    def _fit_without_data(
        self, codebook: SplineCodebook, model: Standardisation, sample_weight: Any
    ) -> Self:
        estimates = model.as_given(sample_weight)
        self._record_width(model.width())
        self._set_fitted(codebook, estimates, "float64")
        warn_mismatch(self._unused_scale_message(*estimates))
        return self

    def _measure(self, matrix: Any, weights: Any) -> Moments:
        return measure.finite_moments(matrix, weights, *self._check_shared_parameters())

    def _set_fitted(
        self,
        codebook: SplineCodebook,
        estimates: tuple[Array, Array],
        dtype: str,
        moments: Moments | None = None,
        rows: Array | None = None,
        unseen: Array | None = None,
    ) -> Self:
        self.mean_, self.scale_ = estimates
        self.codebook_, self.sqnr_ = codebook, codebook.sqnr()
        self.x1_, self.x_max_ = codebook.x1, codebook.x_max
        self.knots_, self.coef_ = codebook.knots.copy(), codebook.coef.copy()
        self._moments = None if moments is None else moments._asdict()
        self._unseen = unseen if unseen is not None and unseen.any() else None
        self._rows, self._pending_warning = rows, None
        self._value_dtype = dtype
        return self

    def _mismatch_message(self, X: Any, matrix: Any, weights: Any, signals: Moments) -> str | None:
        errors = measure_errors(self._coder(), matrix, weights)
        score = self._sqnr_of(signals, errors)
        if not score < self.sqnr_ - ONE_BIT_DB:
            return None
        by_column = measure.column_sqnr(signals, errors)
        ranked = np.argsort(by_column, kind="stable")
        worst = ranked[by_column[ranked] < self.sqnr_ - ONE_BIT_DB]
        return mismatch_message(X, score, self.sqnr_, by_column, worst)

    def _sqnr_of(self, signals: Moments, errors: Moments) -> float:
        if not self.per_feature:
            signals, errors = signals.pooled(), errors.pooled()
        return super()._sqnr_of(signals, errors)

    def _codebook_of(self, feature: int) -> Codebook:
        row = feature if len(self.mean_) > 1 else 0
        return self.codebook_.scaled(self.mean_[row], self.scale_[row])

    def _fitted_coder(self, allow_nan: bool, n_threads: int) -> Coder:
        shared = allow_nan, self._value_dtype, n_threads, self._unseen
        return scaled_coder(self.codebook_, self.mean_, self.scale_, *shared)
