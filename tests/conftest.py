import gc
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from run_length import rounds

import skquant
from skquant._kernels import dispatch

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=rounds(30, long=60),
    # The back end fixture holds for all of a test's examples, as intended.
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def use_backend():
    original = skquant.backend()
    yield dispatch.use
    dispatch.use(original)


@pytest.fixture(params=dispatch.AVAILABLE)
def backend(request, use_backend):
    """Runs a test on every back end that this CPU has."""
    use_backend(request.param)
    return request.param


@pytest.fixture(scope="session")
def on_loopback():
    """Options for a local Dask cluster."""
    # Even with no dashboard the scheduler serves HTTP, by default on port 8787 of every address.
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": http}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def g():
    """A column of 1,000 standard normal values."""
    return np.random.default_rng(1).standard_normal((1000, 1))


@pytest.fixture(params=["strided", "reversed", "fortran", "big-endian", "unaligned", "mapped"])
def relayout(request, tmp_path):
    """Makes a read-only copy of an array, with the same values in another layout."""

    def copy(x):
        match request.param:
            case "strided":
                moved = np.repeat(np.repeat(x, 2, axis=0), 3, axis=-1)[::2, ..., ::3]
            case "reversed":
                moved = np.flip(np.flip(x).copy())
            case "fortran":
                moved = np.asfortranarray(x)
            case "big-endian":
                moved = x.astype(x.dtype.newbyteorder(">"))
            case "unaligned":
                moved = np.frombuffer(b"\0" + x.tobytes(), x.dtype, offset=1).reshape(x.shape)
            case "mapped":
                path = tmp_path / f"{x.dtype}.npy"
                np.save(path, x)
                moved = np.load(path, mmap_mode="r")
        moved.flags.writeable = False
        return moved

    return copy


def pytest_report_header():
    return f"skquant back ends: {', '.join(dispatch.AVAILABLE)}"


def pytest_configure():
    # For the workers and subprocesses, which share the cores: spare threads would only spin.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


def pytest_collection():
    gc.disable()  # Imports make many objects and little garbage.


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk every library and every test
    gc.set_threshold(10_000)
    gc.enable()
