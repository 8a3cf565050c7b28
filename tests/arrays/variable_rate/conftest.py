import numpy as np
import pytest
from scipy.ndimage import gaussian_filter


@pytest.fixture(scope="session")
def smooth():
    """Makes a smooth field of unit variance."""

    def make(shape, width=4, seed=0):
        field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width)
        return field / field.std()

    return make


@pytest.fixture(params=[{"max_error": 0.05}, {"min_sqnr": 25}, {"max_bits": 3}], ids="".join)
def target(request):
    return request.param
