"""The quantizer that shares a row's bits among its features."""

import sys
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skquant._estimators import measure
from skquant._estimators.base import BaseQuantizer, unseen_message
from skquant._estimators.budget_candidates import Candidates, LloydMaxCandidates, SplineCandidates
from skquant._estimators.coder import Group, scaled_coder, table_coder
from skquant._estimators.feature_weights import (
    check_feature_weights,
    power_in_db,
    shares_of,
    total_in_db,
    weights_in_db,
)
from skquant._estimators.few_rows import ONE_BIT_DB
from skquant._estimators.lloyd_max import LloydMaxQuantizer
from skquant._estimators.mismatch import measure_errors, mismatch_message
from skquant._estimators.mixed_coder import MixedCoder
from skquant._estimators.spline import SplineCompandingQuantizer
from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_integer
from skquant._plumbing.errors import WrongTypeError, warn_mismatch
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import is_dask_array
from skquant._theory.codebook import Codebook
from skquant._theory.moments import Moments
from skquant.design._allocation import MOST_BITS, allocate_lazily

_DEFAULT_BITS = 4  # a feature
_MEAN_ONLY = Codebook([], [0.0])


class BudgetQuantizer(BaseQuantizer):
    """Share the bits of a row among its features, for the least total squared error.

    The features must share a unit, as they do after PCA, or have `feature_weights`. A feature of
    small variance gets few bits or none, and with none it decodes to its mean. For a table in mixed
    units, pass ``feature_weights="inverse_variance"``.

    Parameters
    ----------
    row_bits : int, optional
        The bits of a whole row, at least 1. By default, 4 for each feature.
    quantizer : SplineCompandingQuantizer or LloydMaxQuantizer, optional
        Unfitted; by default the first. It says how a feature is coded at its width, and its
        ``n_levels`` and ``output`` are ignored. If it has ``handle_missing="encode"``, every
        feature gets at least one bit, and b bits hold ``2**b - 1`` levels and the missing code.
    feature_weights : array-like of shape (n_features,) or "inverse_variance", optional
        What each feature's mean squared error is multiplied by, in `fit` and in `score`.
    output : {"codes", "values", "packed"}, default="codes"
        What `transform` returns. A downstream model usually wants the values. Packed rows take
        ``ceil(bits_.sum() / 8)`` bytes, and suit storage.
    n_jobs : int, optional
        Threads; -1 uses every core. By default, those of `quantizer`. Results do not depend on it.

    Attributes
    ----------
    bits_ : ndarray of shape (n_features,)
        Each feature's width, from 0 to 16. They add up to `row_bits`, unless more bits would gain
        nothing.
    sqnr_ : float
        The `score` that the allocation expects, in dB: exact under the spline's model, and for
        Lloyd-Max as measured in `fit`. NaN if no feature has any spread.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Defined only when X has names that are all strings.

    Examples
    --------
    >>> import numpy as np
    >>> from skquant import BudgetQuantizer
    >>> X = np.random.default_rng(0).normal(size=(1000, 4)) * [100, 10, 1, 0.1]
    >>> quantizer = BudgetQuantizer(16, output="packed").fit(X)
    >>> quantizer.bits_
    array([9, 5, 2, 0])
    >>> quantizer.transform(X).shape
    (1000, 2)
    """

    __module__ = "skquant"
    _codebooks: list[Codebook]  # of each feature
    _scale: Array | None  # None if the codebooks of several levels are in their features' units

    def __init__(
        self,
        row_bits: int | None = None,
        *,
        quantizer: SplineCompandingQuantizer | LloydMaxQuantizer | None = None,
        feature_weights: ArrayLike | str | None = None,
        output: str = "codes",
        n_jobs: int | None = None,
    ) -> None:
        self.row_bits = row_bits
        self.quantizer = quantizer
        self.feature_weights = feature_weights
        self.output = output
        self.n_jobs = n_jobs

    @default_errstate
    def fit(
        self, X: ArrayLike | None = None, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Choose each feature's width, and its codebook.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features), optional
            As the `fit` of `quantizer` takes it. May be left out when that has a variance for each
            feature.
        y : ignored
        sample_weight : array-like of shape (n_samples,), optional

        Returns
        -------
        self

        Warns
        -----
        ModelMismatchWarning
            Where `quantizer` would: of too few rows, of a `score` more than 6 dB below `sqnr_`,
            or of a column that has only missing values.
        """
        allow_nan, n_threads = self._check_shared_parameters()
        if self.row_bits is not None:
            check_integer("row_bits", self.row_bits, 1, sys.maxsize)
        candidates = self._candidates(X, sample_weight, allow_nan, n_threads)
        deviation = np.where(candidates.unseen, 0, candidates.deviation)
        weights = check_feature_weights(self.feature_weights, X, len(deviation))
        weights_db = weights_in_db(weights, deviation)
        shares = shares_of(power_in_db(deviation) + weights_db)
        bits, noise = _allocate(candidates, shares, self._budget(len(shares), allow_nan), allow_nan)
        codebooks = [
            candidates.codebook(feature, n_levels) if n_levels > 1 else _MEAN_ONLY
            for feature, n_levels in enumerate((2**bits - allow_nan).tolist())
        ]

        if X is None:
            self._record_width(len(bits))
        else:
            self._record_features(X, candidates.matrix)
        self.bits_ = bits
        self.sqnr_ = -float(power_in_db(noise.sum())) / 2 if shares.any() else np.nan
        self._codebooks, self._weights_db, self._has_missing_code = codebooks, weights_db, allow_nan
        self._mean = candidates.mean
        self._scale = candidates.deviation if isinstance(candidates, SplineCandidates) else None
        self._unseen = candidates.unseen if candidates.unseen.any() else None
        self._value_dtype = candidates.value_dtype

        messages = [unseen_message(X, candidates.unseen)]
        if isinstance(candidates, SplineCandidates):
            messages += candidates.warnings(codebooks, shares)
            messages.append(self._mismatch_message(X, candidates, noise, shares))
        warn_mismatch(*messages)
        return self

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The SQNR of all features together, measured on X, in dB.

        That is the sum of X's variances over the sum of the mean squared errors, both with the
        `feature_weights` of the fit. Columns with no value in `fit` are left out. If none of the
        others has any spread, the score is NaN, with a warning.

        Parameters
        ----------
        X : array-like, data frame or Dask array of shape (n_samples, n_features)
        y : ignored
        sample_weight : array-like of shape (n_samples,), optional

        Returns
        -------
        float
        """
        return super().score(X, y, sample_weight)

    def _template(self) -> SplineCompandingQuantizer | LloydMaxQuantizer:
        if self.quantizer is None:
            return SplineCompandingQuantizer()
        if not isinstance(self.quantizer, SplineCompandingQuantizer | LloydMaxQuantizer):
            raise WrongTypeError(
                "quantizer must be an instance of SplineCompandingQuantizer or LloydMaxQuantizer, "
                f"got {self.quantizer!r}."
            )
        return self.quantizer

    def _handle_missing(self) -> str:
        return getattr(self.quantizer, "handle_missing", "error")

    def _n_jobs(self) -> int | None:
        return getattr(self.quantizer, "n_jobs", None) if self.n_jobs is None else self.n_jobs

    def _candidates(
        self, X: Any, sample_weight: Any, allow_nan: bool, n_threads: int
    ) -> Candidates:
        template = self._template()
        if isinstance(template, LloydMaxQuantizer):
            return LloydMaxCandidates(X, sample_weight, allow_nan, n_threads)
        return SplineCandidates(template, X, sample_weight, allow_nan, n_threads)

    def _budget(self, n_features: int, allow_nan: bool) -> int:
        budget = _DEFAULT_BITS * n_features if self.row_bits is None else int(self.row_bits)
        if allow_nan and budget < n_features:
            raise ValueError(
                f"row_bits is {budget}, but each of the {n_features} features needs a bit for its "
                "missing code. Raise row_bits, or impute first."
            )
        return budget

    def _sqnr_of(self, signals: Moments, errors: Moments) -> float:
        counted = ((errors.weight > 0) | errors.infinite) & (self._weights_db > -np.inf)
        signal, noise = (
            total_in_db(power_in_db(amplitudes[counted]) + self._weights_db[counted])
            for amplitudes in (signals.deviation, errors.root_mean_square())
        )
        return signal - noise if signal > -np.inf else np.nan

    def _mismatch_message(
        self, X: Any, candidates: Candidates, noise: Array, shares: Array
    ) -> str | None:
        if candidates.moments is None or is_dask_array(candidates.matrix):
            return None
        errors = measure_errors(self._coder(), candidates.matrix, candidates.weights)
        score = self._sqnr_of(candidates.moments, errors)
        if not score < self.sqnr_ - ONE_BIT_DB:
            return None
        by_column = measure.column_sqnr(candidates.moments, errors)
        counted = np.flatnonzero(shares)
        promised = power_in_db(shares[counted] / noise[counted]) / 2
        short = counted[by_column[counted] < promised - ONE_BIT_DB]
        harm = power_in_db(errors.root_mean_square()[short]) + self._weights_db[short]
        worst = short[np.argsort(-harm, kind="stable")]
        return mismatch_message(X, score, self.sqnr_, by_column, worst)

    def _codebook_of(self, feature: int) -> Codebook:
        codebook = self._codebooks[feature]
        if self._scale is None and self.bits_[feature] > self._has_missing_code:
            return codebook
        scale = 0 if self._scale is None else self._scale[feature]
        return codebook.scaled(self._mean[feature], scale)

    def _fitted_coder(self, allow_nan: bool, n_threads: int) -> MixedCoder:
        # The missing code took the place of a level, so a later change of mind needs a new fit.
        shared = self._has_missing_code, self._value_dtype, n_threads
        groups = []
        for width in np.unique(self.bits_).tolist():
            features = np.flatnonzero(self.bits_ == width)
            n_levels, mean = 2**width - self._has_missing_code, self._mean[features]
            unseen = None if self._unseen is None else self._unseen[features]
            if self._scale is None and n_levels > 1:
                codebooks = [self._codebooks[feature] for feature in features]
                coder = table_coder(codebooks, n_levels, *shared, unseen)
            else:
                scale = np.zeros(len(features)) if self._scale is None else self._scale[features]
                coder = scaled_coder(self._codebooks[features[0]], mean, scale, *shared, unseen)
            groups.append(Group(features, coder))
        return MixedCoder(self.bits_, tuple(groups), *shared)


def _allocate(
    candidates: Candidates, shares: Array, budget: int, allow_nan: bool
) -> tuple[Array, Array]:
    """Return each feature's width and noise. With one level, its noise is its whole share."""
    least = int(allow_nan)

    def noise_at(features: Array, extra_bits: Array) -> Array:
        n_levels = 2 ** (least + extra_bits) - allow_nan
        return shares[features] * candidates.distortions(features, n_levels)

    to_share = budget - least * len(shares)
    extra_bits, noise = allocate_lazily(shares, noise_at, to_share, MOST_BITS - least)
    return least + extra_bits, noise
