"""What new data loses when the mean and the variance were estimated from few rows."""

from collections import defaultdict
from collections.abc import Sequence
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
    codebooks: Sequence[Codebook],
    model: Standardisation,
    rows: Array,
    scale: Array,
    shares: Array | None = None,
) -> str | None:
    """A warning, if new data from the model can be expected to lose over a bit.

    There is one codebook for all columns, or one for each. ``shares`` says how much each column
    counts in the score, by default the same.
    """
    rows = (rows if model.per_feature else np.full(len(rows), rows.sum())).round()
    shares = np.ones(len(rows)) if shares is None else shares
    # A constant column loses nothing.
    counted = np.flatnonzero((shares > 0) & ((rows == 1) | ((rows > 1) & (scale > 0))))
    fewest = rows[counted].min(initial=_PLENTY)
    if fewest >= _PLENTY or not (model.mean is None or model.variance is None):
        return None
    cases: dict[tuple[Codebook, float], float] = defaultdict(float)
    for column in counted.tolist():
        codebook = codebooks[column if len(codebooks) > 1 else 0]
        cases[codebook, min(rows[column], _PLENTY)] += shares[column]
    distortions = {codebook: codebook.distortion() for codebook in {book for book, _ in cases}}
    noises = [(_expected_noise(book, model, n), distortions[book]) for book, n in cases]
    expected, promised = -10 * np.log10(np.average(noises, axis=0, weights=list(cases.values())))
    n_levels = max(codebook.n_levels for codebook in distortions)
    if expected >= promised - ONE_BIT_DB:
        return None
    return (
        f"Estimates from as few as {fewest:.0f} values are too rough for {n_levels} "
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


@lru_cache(maxsize=32)
def _noise_by_ratio(codebook: Codebook) -> Array:
    return np.asarray(codebook.distortion(variance=_RATIOS**-2.0) * _RATIOS**2)
