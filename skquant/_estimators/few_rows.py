"""What new data loses when the mean and the variance were estimated from few rows."""

from functools import lru_cache
from typing import Any

import numpy as np

from skquant._estimators.standardisation import Standardisation
from skquant._kernels.types import Array
from skquant._plumbing.inputs import is_dask_array
from skquant._theory.codebook import Codebook
from skquant._theory.moments import Moments

ONE_BIT_DB = 20 * np.log10(2)

# From this many rows, not even 65,536 levels lose a bit.
_PLENTY = 128
# The estimated deviation, over that of new data about the estimated mean.
_RATIOS = np.geomspace(0.02, 3, 64)


def rows_behind(moments: Moments, weights: Any) -> Array:
    """How many equally weighted rows each column's moments are worth (Kish's sample size)."""
    if weights is None:
        return moments.weight
    if is_dask_array(weights):  # counting them would read them a second time
        return np.where(moments.weight > 0, np.nan_to_num(weights.shape[0], nan=_PLENTY), 0)
    heaviest = float(weights.max())
    if not heaviest:
        return moments.weight
    shares = np.divide(weights, heaviest, dtype=np.float64)
    return moments.weight / heaviest * (shares.sum() / np.square(shares).sum())


def few_rows_message(
    codebook: Codebook, model: Standardisation, rows: Array, scale: Array
) -> str | None:
    """A warning, if new data from the model can be expected to lose over a bit."""
    if not model.per_feature:
        rows, scale = rows.sum(keepdims=True), scale[:1]
    rows = rows.round()
    rows = rows[(rows == 1) | ((rows > 1) & (scale > 0))]  # a constant column loses nothing
    if rows.min(initial=_PLENTY) >= _PLENTY or not (model.mean is None or model.variance is None):
        return None
    counts, n_columns = np.unique(rows.clip(max=_PLENTY), return_counts=True)
    noise = np.average([_expected_noise(codebook, model, n) for n in counts], weights=n_columns)
    expected, promised = -10 * np.log10(noise), codebook.sqnr()
    if expected >= promised - ONE_BIT_DB:
        return None
    return (
        f"Estimates from as few as {counts[0]:.0f} values are too rough for {codebook.n_levels} "
        f"levels: new data can expect {expected:.0f} dB where the model promises {promised:.0f} "
        "dB. Fit on more rows, set mean and variance, or pool like columns with per_feature=False."
    )


def _expected_noise(codebook: Codebook, model: Standardisation, n_rows: float) -> float:
    """Over the true variance. The estimates are taken to vary as those of a Gaussian do."""
    noise = _noise_by_ratio(codebook)
    spread = 1 + 1 / n_rows if model.mean is None else 1
    if model.variance is not None:
        return spread * float(np.exp(np.interp(spread**-0.5, _RATIOS, np.log(noise))))
    freedom = n_rows - (model.mean is None)
    if not freedom:
        return spread
    chi_square = n_rows * spread * _RATIOS**2
    log_density = (freedom * np.log(chi_square) - chi_square) / 2  # per unit of log ratio
    return spread * float(np.average(noise, weights=np.exp(log_density - log_density.max())))


@lru_cache(maxsize=16)
def _noise_by_ratio(codebook: Codebook) -> Array:
    return np.asarray(codebook.distortion(variance=_RATIOS**-2.0) * _RATIOS**2)
