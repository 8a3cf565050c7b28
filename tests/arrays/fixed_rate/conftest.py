import numpy as np
import pytest


@pytest.fixture
def ocean(rng):
    """In Celsius, by depth, latitude and longitude: nearly constant at the poles and deep down."""
    warmth = np.outer(np.exp(-np.arange(12) / 3), np.hanning(40) ** 2)[..., np.newaxis]
    return 28 * warmth - 1.5 + (0.2 + warmth) * rng.standard_normal((12, 40, 256))
