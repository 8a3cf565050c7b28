"""What a budget chooses from: each feature's codebook and error at any number of levels."""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any

import numpy as np

from skquant._estimators import lloyd_max, measure
from skquant._estimators.few_rows import few_rows_message, rows_behind
from skquant._estimators.spline import SplineCompandingQuantizer
from skquant._estimators.standardisation import Standardisation
from skquant._estimators.validation import as_matrix, as_weights, value_dtype
from skquant._kernels.types import Array
from skquant._plumbing.threads import map_in_threads
from skquant._theory.codebook import Codebook
from skquant._theory.moments import Moments
from skquant._theory.sources import as_source
from skquant.design._kmeans import kmeans_codebook
from skquant.design._spline_compander import spline_for


class Candidates(ABC):
    matrix: Any  # None in a fit without data
    weights: Any  # of the rows
    moments: Moments | None
    mean: Array
    deviation: Array
    unseen: Array  # marks the columns that had no value to fit

    @property
    def value_dtype(self) -> str:
        return "float64" if self.matrix is None else value_dtype(self.matrix)

    @abstractmethod
    def codebook(self, feature: int, n_levels: int) -> Codebook:
        """Return a feature's codebook at two levels or more."""

    @abstractmethod
    def distortions(self, features: Array, n_levels: Array) -> Array:
        """The mean squared error of each of those codebooks, over its feature's variance."""


class SplineCandidates(Candidates):
    """All features share one codebook at unit variance for each number of levels."""

    def __init__(
        self,
        template: SplineCompandingQuantizer,
        X: Any,
        sample_weight: Any,
        allow_nan: bool,
        n_threads: int,
    ) -> None:
        if template.method == "paper" and allow_nan:
            raise ValueError(
                "Beside a missing code, a width holds an odd number of levels, and method='paper' "
                "needs an even one. Use method='refined'."
            )
        self._template, self._source = template, as_source(template.distribution)
        self._model = Standardisation.checked(
            template.mean, template.variance, template.per_feature
        )
        self._design(4)  # which refuses wrong parameters, even if no feature is to get two bits
        if X is None:
            if self._model.width() is None:
                raise ValueError("fit needs X, unless quantizer has one variance per feature.")
            self.matrix = self.weights = self.moments = None
            self.mean, self.deviation = self._model.as_given(sample_weight)
            self.unseen = np.zeros(len(self.mean), bool)
        else:
            self.matrix = as_matrix(X)
            self.weights = as_weights(sample_weight, self.matrix)
            self.moments = measure.finite_moments(self.matrix, self.weights, allow_nan, n_threads)
            self._model.check_enough(self.moments, self.matrix, self.weights)
            self.mean, self.deviation = self._model.estimate(self.moments)
            self.unseen = ~self._model.has_enough(self.moments)

    def codebook(self, feature: int, n_levels: int) -> Codebook:
        return self._design(n_levels)

    def distortions(self, features: Array, n_levels: Array) -> Array:
        distinct, places = np.unique(n_levels, return_inverse=True)
        return np.array([self._design(n).distortion() for n in distinct.tolist()])[places]

    def warnings(self, codebooks: list[Codebook], shares: Array) -> list[str | None]:
        """Return the warnings that the inner quantizer would give before measuring its errors."""
        messages = [self._template._unused_scale_message(self.mean, self.deviation)]
        if self.moments is not None:
            rows = rows_behind(self.moments, self.weights)
            messages.append(few_rows_message(codebooks, self._model, rows, self.deviation, shares))
        return messages

    def _design(self, n_levels: int) -> Codebook:
        if n_levels == 2:  # one threshold leaves a spline nothing to shape, and the paper has none
            return spline_for(self._source, 2, "refined", "auto", "optimal")
        template = self._template
        return spline_for(
            self._source, n_levels, template.method, template.n_segments, template.knots
        )


class LloydMaxCandidates(Candidates):
    """Each feature has codebooks in its own units, and their errors are measured."""

    def __init__(self, X: Any, sample_weight: Any, allow_nan: bool, n_threads: int) -> None:
        self.matrix, self.weights = lloyd_max.table_to_fit(X, sample_weight)
        self.moments = measure.finite_moments(self.matrix, self.weights, allow_nan, n_threads)
        self.mean, self.deviation = self.moments.mean, self.moments.deviation
        self.unseen = self.moments.weight == 0
        self._n_threads = n_threads
        self._fit_once = cache(self._fit)

    def codebook(self, feature: int, n_levels: int) -> Codebook:
        return self._fit_once(feature, n_levels)[0]

    def distortions(self, features: Array, n_levels: Array) -> Array:
        pairs = zip(features.tolist(), n_levels.tolist(), strict=True)
        fits = map_in_threads(lambda pair: self._fit_once(*pair), pairs, self._n_threads)
        return np.array([distortion for _, distortion in fits])

    def _fit(self, feature: int, n_levels: int) -> tuple[Codebook, float]:
        values, weights = lloyd_max.sorted_observations(self.matrix[:, feature], self.weights, True)
        codebook = kmeans_codebook(values, weights, n_levels)
        errors = Moments.of((values - codebook.decode(codebook.encode(values)))[:, None], weights)
        return codebook, float(errors.root_mean_square()[0] / self.deviation[feature]) ** 2
