"""netCDF files, through xarray, h5netcdf and netCDF4."""

import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skquant import compare
from skquant.hdf5 import Quantize

BOUNDED = Quantize(max_error=0.01)
ENGINES = ["h5netcdf", "netcdf4"]


@pytest.fixture
def data(field):
    return xr.Dataset({"x": (("time", "place"), np.where(np.isinf(field), np.nan, field))})


def save(data, path, settings=BOUNDED, **encoding):
    encoding = {"x": {**settings, **encoding}}
    data.to_netcdf(path, engine="h5netcdf", encoding=encoding, unlimited_dims="time")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "encoding", [{}, {"chunksizes": (32, 32)}, {"_FillValue": 0.5}, {"_FillValue": None}], ids=str
)
def test_every_mode(path, data, engine, encoding):
    def lost_with(settings):
        save(data, path, settings, **encoding)
        loaded = xr.load_dataset(path, engine=engine)
        assert_array_equal(loaded.x.isnull(), data.x.isnull())
        return compare(data.x.values, loaded.x.values)

    assert 0 < lost_with(BOUNDED).max_error <= 0.01
    assert 0 < lost_with(Quantize(rtol=0.01)).max_relative_error <= 0.01
    assert 44 < lost_with(Quantize(8)).sqnr < 60


def test_dask_chunks_that_cut_the_files(path, data, read):
    save(data.chunk(time=7, place=50), path, chunksizes=(32, 32))
    assert_allclose(read(), data.x, rtol=0, atol=0.01)


def test_netcdf4_appends_and_edits(path, data, read):
    save(data.isel(time=slice(40)), path, chunksizes=(32, 32))
    x = data.x.values
    for time in range(40, 45):
        with netCDF4.Dataset(path, "a") as file:
            file["x"][time] = x[time]
            file["x"][:time, time] = x[:time, time] = time / 7
    assert 0 < compare(x, read()).max_error <= 0.01
    assert not np.array_equal(read()[44], x[44])  # so netCDF4 reached the encoder


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("inherited", "reason"),
    [
        ({"_FillValue": -9999}, None),
        ({"zlib": True, "complevel": 4, "shuffle": False}, None),
        ({"zlib": True, "shuffle": True}, "shuffle.*drop_encoding"),
        (
            {"dtype": "i2", "scale_factor": 1e-3, "_FillValue": -32768},
            "scale_factor.*drop_encoding",
        ),
    ],
    ids=str,
)
def test_an_encoding_from_another_file(tmp_path, path, data, engine, inherited, reason):
    data.to_netcdf(tmp_path / "old.nc", engine="netcdf4", encoding={"x": inherited})
    opened = xr.load_dataset(tmp_path / "old.nc", engine=engine)
    save(opened, path)  # The argument replaces all that was inherited.
    assert_allclose(xr.load_dataset(path).x, opened.x, rtol=0, atol=0.01)

    opened.x.encoding.update(BOUNDED)
    if reason:
        with pytest.raises(ValueError, match=reason):
            opened.to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
    else:
        opened.to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
        assert_allclose(xr.load_dataset(tmp_path / "new.nc").x, opened.x, rtol=0, atol=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_saving_a_quantized_file_again(tmp_path, path, data, engine):
    save(data, path)
    opened = xr.load_dataset(path, engine=engine)
    save(opened, tmp_path / "again.nc")
    assert_allclose(xr.load_dataset(tmp_path / "again.nc").x, data.x, rtol=0, atol=0.01)
    opened.drop_encoding().to_netcdf(tmp_path / "plain.nc")
    assert_array_equal(xr.load_dataset(tmp_path / "plain.nc").x, opened.x)


def test_text_dates_and_flags(path):
    dates = np.arange("2020-01-01", "2020-01-04", dtype="M8[D]").astype("M8[ns]")
    columns = {"text": ["a", "bcd", ""], "dates": dates, "flags": [True, False, True]}
    data = xr.Dataset({name: ("i", values) for name, values in columns.items()})
    data.to_netcdf(path, engine="h5netcdf", encoding={n: {**Quantize(max_error=0)} for n in data})
    for engine in ENGINES:
        xr.testing.assert_equal(xr.load_dataset(path, engine=engine), data)
    with pytest.raises(ValueError, match="dates, exactly, use max_error=0"):
        data.to_netcdf(path, engine="h5netcdf", encoding={"dates": {**BOUNDED}})


@pytest.mark.parametrize(
    "before", ["", "import netCDF4; netCDF4.__has_plugin_path__ = False;"], ids=["new", "old"]
)
def test_the_import_is_all_that_netcdf4_needs(path, data, read, before):
    save(data, path)
    code = (
        f"{before}import sys, skquant.hdf5, netCDF4; print(netCDF4.Dataset(sys.argv[1])['x'][9, 9])"
    )
    output = subprocess.check_output([sys.executable, "-c", code, path], text=True)
    assert np.float32(output) == read()[9, 9]
