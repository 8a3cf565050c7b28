"""How much each feature's error counts in a budget.

Powers and weights are kept in dB, as the square of a float64 may overflow.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import logsumexp

from skquant._kernels.types import Array
from skquant._plumbing.arguments import check_choice
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import as_real_array, column_names, is_table

_DB_PER_NEPER = 10 / np.log(10)
# A share is raised to this, which leaves room for it to be multiplied by the least distortion.
_LEAST_SHARE = 1e-250


def check_feature_weights(feature_weights: Any, X: Any, n_features: int) -> Array | None:
    """One weight for each feature; None for ``"inverse_variance"``."""
    if feature_weights is None:
        return np.ones(n_features)
    if isinstance(feature_weights, str):
        check_choice("feature_weights, unless numbers,", feature_weights, ["inverse_variance"])
        return None
    if isinstance(feature_weights, Mapping):
        raise WrongTypeError(
            "feature_weights must be a number for each feature, in the order of the columns, and "
            "not a mapping. Pass [feature_weights[name] for name in X.columns]."
        )
    weights = as_real_array(feature_weights, "feature_weights").astype(np.float64)
    if weights.shape != (n_features,):
        raise ValueError(
            f"feature_weights must hold one number for each of the {n_features} features, but has "
            f"shape {weights.shape}."
        )
    if not (np.all(np.isfinite(weights) & (weights >= 0)) and weights.any()):
        raise ValueError("feature_weights must be finite and non-negative, and not all zero.")
    if is_table(X) and hasattr(feature_weights, "keys"):  # a pandas series
        labels, names = list(feature_weights.keys()), column_names(X)
        if labels != names and set(labels) == set(names):
            raise ValueError(
                "feature_weights names the columns of X in another order. Pass "
                "feature_weights[X.columns]."
            )
    return weights


def weights_in_db(weights: Array | None, deviations: Array) -> Array:
    if weights is None:  # a constant column has no error to weigh
        return np.where(deviations > 0, -power_in_db(deviations), -np.inf)
    return power_in_db(weights) / 2


def power_in_db(amplitudes: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(amplitudes)


def total_in_db(powers: Array) -> float:
    if np.isinf(largest := powers.max(initial=-np.inf)):
        return float(largest)
    return float(_DB_PER_NEPER * logsumexp(powers / _DB_PER_NEPER))


def shares_of(powers: Array) -> Array:
    """Each power as a fraction of their sum, or zeros if there is no power at all."""
    shares, has_power = np.zeros(len(powers)), powers > -np.inf
    fractions = 10 ** ((powers[has_power] - total_in_db(powers)) / 10)
    shares[has_power] = np.maximum(fractions, _LEAST_SHARE)
    return shares
