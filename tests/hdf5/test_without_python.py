"""Programs that have only HDF5_PLUGIN_PATH. `.ci/run` installs HDF5's and netCDF's own."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skquant import QuantizedArray
from skquant._arrays.container.envelope import open_envelope
from skquant._arrays.container.header import parse_header
from skquant.hdf5 import PLUGIN_PATH, Quantize, _library

MODES = [Quantize(4), Quantize(max_error=0.01), Quantize(rtol=0.01)]


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    environment = os.environ | {"HDF5_PLUGIN_PATH": PLUGIN_PATH}
    return subprocess.run([program, *arguments], env=environment, capture_output=True, text=True)


def output_of(*command):
    result = run(*command)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture
def write_netcdf(path, field):
    def write(settings):
        encoding = {"x": {**settings, "chunksizes": (32, 32)}}
        xr.Dataset({"x": (("a", "b"), field)}).to_netcdf(path, engine="h5netcdf", encoding=encoding)

    return write


@pytest.mark.parametrize("settings", MODES, ids=str)
@pytest.mark.parametrize("dtype", ["<f4", ">f8"])
def test_h5dump(tmp_path, path, write, read, field, dtype, settings):
    write(field.astype(dtype), settings, chunks=(32, 32))
    output_of("h5dump", "-p", "-d", "x", "-b", "FILE", "-o", tmp_path / "values", path)
    assert (tmp_path / "values").read_bytes() == read().tobytes()


@pytest.mark.parametrize("settings", MODES, ids=str)
def test_ncdump(path, write_netcdf, read, settings):
    write_netcdf(settings)
    text = output_of("ncdump", "-p", "9", path).partition("data:")[2]
    cells = re.search(r"x =([^;]*);", text)[1].replace("_", "nan").replace("yf", "y").split(",")
    assert_array_equal(np.float32([float(cell) for cell in cells]), read().ravel())


def test_nccopy_keeps_the_filter_and_loses_nothing(tmp_path, path, write_netcdf, read):
    write_netcdf(Quantize(4))
    output_of("nccopy", "-M", "1", "-c", "a/10,b/70", path, tmp_path / "copy.nc")
    with h5py.File(tmp_path / "copy.nc") as copy:
        assert (copy["x"].chunks, copy["x"].compression) == ((10, 70), "unknown")
        assert_array_equal(copy["x"], read())


def test_h5repack_removes_the_filter(tmp_path, path, write, read, field):
    write(field, Quantize(max_error=0.01))
    output_of("h5repack", "-f", "NONE", path, tmp_path / "plain.h5")
    with h5py.File(tmp_path / "plain.h5") as copy:
        assert copy["x"].compression is None
        assert_array_equal(copy["x"], read())


# h5py alone stands for any program that has the plugin, but not its encoder.
EDIT = """
import sys, h5py
assert h5py.h5z.filter_avail(53419)  # HDF5 loads a plugin by itself only to read.
with h5py.File(sys.argv[1], "a") as file:
    for dataset in file.values():
        dataset[(0,) * dataset.ndim] = 77
assert "skquant" not in sys.modules
"""


def test_an_edited_chunk_is_stored_exactly(path, read, rng):
    shapes = {
        "<f4": (600, 500),  # two tiles
        ">c8": (310, 290, 3),  # likewise, and the short axis is coded first
        ">f2": (1, 30, 1, 7),
        "<f8": (1,),
        ">i2": (2, 3, 2, 2, 3, 2, 9),
        "<u8": (50,),
    }
    with h5py.File(path, "w") as file:
        for dtype, shape in shapes.items():
            x = rng.integers(0 if "u" in dtype else -50, 50, shape).astype(dtype)
            if dtype == ">f2":
                x[0, 3, 0, :3] = np.nan, np.inf, -np.inf
            settings = Quantize(max_error=1, lossy_integers=True)
            file.create_dataset(dtype, data=x, chunks=shape, **settings)
    before = {dtype: read(dtype) for dtype in shapes}
    output_of(sys.executable, "-c", EDIT, path)

    for dtype, expected in before.items():
        expected.flat[0] = 77
        assert_array_equal(read(dtype), expected, strict=True)
        with h5py.File(path) as file:
            was_skipped, data = file[dtype].id.read_direct_chunk((0,) * expected.ndim)
        chunk = QuantizedArray.frombytes(data)
        assert (was_skipped, chunk.params) == (0, {"max_error": 0})
        assert_array_equal(chunk.dequantize().ravel(), expected.ravel())
        extent = parse_header(open_envelope(np.frombuffer(data, np.uint8))[1])[0].extents[0]
        finite = expected.real[np.isfinite(expected)]
        assert (extent.low, extent.high) == (finite.min(), finite.max())


def test_a_bound_holds_through_edits_with_and_without_the_encoder(path, write, read, field):
    write(field, Quantize(max_error=0.01), chunks=field.shape)
    output_of(sys.executable, "-c", EDIT, path)
    with h5py.File(path, "a") as file:
        file["x"][1, 1] = field[1, 1] = -5
    field[0, 0] = 77
    assert_allclose(read(), field, rtol=0, atol=0.01)


def test_the_plugin_links_neither_python_nor_hdf5():
    (library,) = Path(PLUGIN_PATH).glob("lib*")
    assert not re.search(r"Py|H5", output_of("nm", "--dynamic", "--undefined-only", library))


def test_a_missing_plugin_says_what_it_takes(monkeypatch, tmp_path):
    monkeypatch.setattr(_library, "_FILE", tmp_path / "gone.so")
    with pytest.raises(ImportError, match="takes a C compiler"):
        _library.load_plugin()
