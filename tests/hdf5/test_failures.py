"""An error in the encoder fails the write, and the file stays whole."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skquant._arrays.chunks import ChunkCoder
from skquant.hdf5 import Quantize, _encoder

SETTINGS = Quantize(max_error=0.01)


@pytest.fixture(params=[MemoryError, KeyboardInterrupt])
def failing(request, monkeypatch):
    """Breaks the encoder, and expects its error."""

    def fail(*_):
        raise request.param("from the encoder")

    def break_and_expect():
        monkeypatch.setattr(ChunkCoder, "encode", fail)
        return pytest.raises(request.param, match="from the encoder")

    yield break_and_expect
    assert sys.getprofile() is None


def drop_the_dataset(path, x):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=x, chunks=(16, 16), **SETTINGS)


def keep_the_dataset(path, x):
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("x", x.shape, x.dtype, chunks=(16, 16), **SETTINGS)
        dataset[:] = x


def write_to_a_file_object(path, x):
    class InPython(io.FileIO):
        def write(self, data):
            return super().write(data)

    with InPython(path, "w+") as file:
        drop_the_dataset(file, x)


def write_with_xarray(path, x):
    data = xr.Dataset({"x": (("a", "b"), x)})
    data.to_netcdf(path, engine="h5netcdf", encoding={"x": {**SETTINGS}})


def write_with_dask(path, x):
    data = xr.Dataset({"x": (("a", "b"), x)}).chunk()
    data.to_netcdf(path, engine="h5netcdf", encoding={"x": {**SETTINGS}})


def write_in_a_thread(path, x):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(drop_the_dataset, path, x).result()


@pytest.mark.parametrize(
    "store",
    [
        drop_the_dataset,
        keep_the_dataset,
        write_to_a_file_object,
        write_with_xarray,
        write_with_dask,
        write_in_a_thread,
    ],
)
def test_the_error_is_raised_and_nothing_is_lost(path, read, field, failing, store):
    with failing():
        store(path, field)
    assert_array_equal(read(), field)


def test_it_comes_from_the_call_that_wrote_the_chunk(path, field, failing):
    with h5py.File(path, "w") as file:
        cached = file.create_dataset("cached", data=field, **SETTINGS)
        with failing():
            file.flush()
        uncached = file.create_dataset("x", field.shape, "f4", rdcc_nbytes=1, **SETTINGS)
        with failing():
            uncached[:] = field
        assert_array_equal(cached, uncached)


def test_through_netcdf4(path, read, field, failing):
    def edit():
        with netCDF4.Dataset(path, "a") as file:
            file["x"][:] = -field

    write_with_xarray(path, field)
    with failing():
        edit()
    assert_array_equal(read(), -field)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_ctrl_c_as_the_callback_starts(path, read, field):
    def interrupt(frame, event, _):
        if event == "call" and frame.f_code is _encoder.Encoder._encode.__code__:
            raise KeyboardInterrupt

    sys.setprofile(interrupt)
    with pytest.raises(KeyboardInterrupt):
        keep_the_dataset(path, field)
    assert_array_equal(read(), field)


def test_a_file_that_is_left_open_at_exit(path, read):
    code = (
        "import sys, h5py, numpy, skquant.hdf5; file = h5py.File(sys.argv[1], 'w');"
        "x = file.create_dataset('x', data=numpy.sin(numpy.arange(1e4) / 99), chunks=(10_000,),"
        "**skquant.hdf5.Quantize(max_error=0.01))"
    )
    result = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert_allclose(read(), np.sin(np.arange(1e4) / 99), rtol=0, atol=0.01)
    assert path.stat().st_size < 20_000
