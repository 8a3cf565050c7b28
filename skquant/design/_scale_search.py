"""The best scale for a codebook whose shape is fixed."""

from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from skquant._kernels.types import Array
from skquant._theory.sources import Source

# The scan puts the last level at these many deviations. The ends are far beyond the best for any
# source with a variance, and a step is a factor of 1.4.
_LAST_LEVELS = np.geomspace(0.03, 1e5, 45)


def best_scale(source: Source, thresholds: Array, levels: Array) -> float:
    """The factor of least error, for positive thresholds and non-negative levels."""
    starts = np.append(0, thresholds)

    def log_distortion(log_scale: float) -> float:
        scale = np.exp(log_scale)
        return float(np.log(source.cell_moments(scale * starts, scale * levels)[2].sum()))

    # The curve is flat far from its minimum, so a coarse scan brackets that first. Few levels that
    # are far apart give it several dips, one for each level that can serve the bulk of the source.
    scan = np.log(_LAST_LEVELS) - np.log(levels[-1])
    curve = np.array([log_distortion(log_scale) for log_scale in scan])
    beside = np.pad(curve, 1, constant_values=np.inf)
    is_dip = (curve < beside[:-2]) & (curve <= beside[2:]) & (curve < curve.min() + np.log(2))
    reach = (scan[1] - scan[0]) * np.array([-1, 1])
    search = partial(minimize_scalar, log_distortion, method="bounded", options={"xatol": 1e-8})
    fits = [search(bounds=dip + reach) for dip in scan[is_dip]]
    return float(np.exp(min(fits, key=lambda fit: fit.fun).x))
