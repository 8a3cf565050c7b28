"""Pure functions from parameters to a codebook for a zero-mean, unit-variance source."""

from skquant.design._baselines import lloyd_max, optimal_compander, uniform
from skquant.design._classic import a_law, mu_law
from skquant.design._spline_codebook import SplineCodebook
from skquant.design._spline_compander import spline_compander

__all__ = [
    "SplineCodebook",
    "a_law",
    "lloyd_max",
    "mu_law",
    "optimal_compander",
    "spline_compander",
    "uniform",
]
