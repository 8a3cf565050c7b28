import h5py
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import skquant.hdf5  # noqa: F401


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.h5"


@pytest.fixture
def field(rng):
    """Smooth, of both signs, and with a few holes. No usual chunk shape divides its shape."""
    x = (50 * gaussian_filter(rng.standard_normal((45, 70)), 3)).astype(np.float32)
    x[3, 5:9], x[20, 1] = np.nan, np.inf
    return x


@pytest.fixture
def write(path):
    def write_and_close(x, settings, **options):
        with h5py.File(path, "w") as file:
            file.create_dataset("x", data=x, **settings, **options)

    return write_and_close


@pytest.fixture
def read(path):
    """From the file, since an open dataset answers from its cache of unquantized chunks."""

    def open_and_read(name="x"):
        with h5py.File(path) as file:
            return file[name][...]

    return open_and_read
