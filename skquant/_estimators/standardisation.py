"""From the parameters ``mean``, ``variance`` and ``per_feature`` to a mean and a scale."""

from typing import Any, NamedTuple

import numpy as np

from skquant._estimators.validation import refuse_weightless
from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import as_real_array
from skquant._theory.moments import Moments


class Standardisation(NamedTuple):
    mean: Array | None
    variance: Array | None
    per_feature: bool

    @classmethod
    def checked(cls, mean: Any, variance: Any, per_feature: Any) -> "Standardisation":
        if not isinstance(per_feature, bool | np.bool_):
            raise WrongTypeError(f"per_feature must be True or False, got {per_feature!r}.")
        model = cls(_as_given("mean", mean), _as_given("variance", variance), bool(per_feature))
        # One feature's variance may be 0, which marks it as constant.
        given = model.variance
        if given is not None and (np.any(given < 0) or (given.ndim == 0 and given == 0)):
            raise ValueError(f"variance must be positive, got {variance!r}.")
        model.width()
        return model

    def width(self) -> int | None:
        """The number of features that the given values are for; None for scalars."""
        widths = {len(given) for given in (self.mean, self.variance) if np.ndim(given)}  # type: ignore[arg-type]
        if len(widths) > 1:
            raise ValueError(f"mean and variance have different lengths, {sorted(widths)}.")
        return widths.pop() if widths else None

    def has_enough(self, moments: Moments) -> Array:
        """Which columns have the data for what is still to be estimated."""
        observed = moments.weight > 0
        if self.mean is not None and self.variance is not None:
            return np.ones_like(observed)
        return observed if self.per_feature else observed | observed.any()

    def as_given(self, sample_weight: Any) -> tuple[Array, Array]:
        """The mean and the scale of a fit without data."""
        if self.variance is None or sample_weight is not None:
            raise ValueError("fit needs X, unless variance is given and sample_weight is not.")
        return _spread(
            0 if self.mean is None else self.mean, np.sqrt(self.variance), self.width() or 1
        )

    def check_enough(self, moments: Moments, matrix: Any, weights: Any) -> None:
        """Refuse a table that leaves nothing to estimate from."""
        refuse_weightless(moments.weight.any() or moments.missing.any())
        n_rows = matrix.shape[0]
        if isinstance(weights, np.ndarray) and weights.ndim:
            n_rows = max(np.count_nonzero(weights), int(weights.max()))  # a weight repeats its row
        if self.variance is None and n_rows * (1 if self.per_feature else matrix.shape[1]) == 1:
            raise ValueError(
                "A variance cannot be estimated from 1 sample. Pass more rows, set variance, "
                "or stream the rows through SplineCompandingQuantizer.partial_fit."
            )

    def estimate(self, moments: Moments) -> tuple[Array, Array]:
        n_features = len(moments.mean)
        if self.width() not in (None, n_features):
            raise ValueError(
                f"mean and variance must each be a number or hold one value per feature, but "
                f"there are {self.width()} values for {n_features} features."
            )
        if self.mean is not None:
            moments = moments.about(self.mean)
        if not self.per_feature:
            moments = moments.pooled()
        if self.mean is None:
            mean, scale = moments.mean, moments.deviation
        else:
            mean, scale = self.mean, np.where(moments.weight > 0, moments.root_mean_square(), 0)
        return _spread(mean, scale if self.variance is None else np.sqrt(self.variance), n_features)


def _spread(mean: Any, scale: Array, n_features: int) -> tuple[Array, Array]:
    return np.full(n_features, mean, np.float64), np.full(n_features, scale, np.float64)


def _as_given(name: str, value: Any) -> Array | None:
    if value is None:
        return None
    given = as_real_array(value, name).astype(np.float64)
    if given.ndim > 1 or given.size == 0 or not np.isfinite(given).all():
        raise ValueError(f"{name} must be a finite number, or one per feature, got {value!r}.")
    return given
