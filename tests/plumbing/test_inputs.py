"""Other libraries' containers, through every entry point that reads an array."""

import datetime
import warnings

import h5py
import ml_dtypes
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from skquant import LloydMaxQuantizer, SplineCompandingQuantizer, design, quantize, sqnr

with warnings.catch_warnings():  # NumPy's own filter for Cython's notice is off under pytest
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

X = np.random.default_rng(0).normal(size=(200, 3)).astype(np.float32)
MASKED = np.ma.masked_greater(X, 1.5)
DAYS = [datetime.datetime(2020, 1, day) for day in (1, 2)]


def spline_codes(x):
    return SplineCompandingQuantizer(handle_missing="encode").fit_transform(x)


def lloyd_max_codes(x):
    return LloydMaxQuantizer(handle_missing="encode").fit_transform(x)


def quantized(x):
    return quantize(x).dequantize()


def compressed(x):
    return design.spline_compander(16).compress(x)


def measured(x):
    return sqnr(x, x, axis=0)


@pytest.fixture(params=[spline_codes, lloyd_max_codes, quantized, compressed, measured])
def read(request):
    return request.param


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def netcdf(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("row", len(X))
        file.createDimension("column", 3)
        file.createVariable("plain", "f4", ("row", "column"))[:] = MASKED
        packed = file.createVariable("packed", "i2", ("row", "column"), fill_value=-32768)
        packed.scale_factor = 0.001
        packed[:] = MASKED
        yield file


@pytest.mark.parametrize("name", ["plain", "packed"])
def test_a_netcdf_variable_keeps_its_mask(read, netcdf, name):
    variable = netcdf[name]
    assert_array_equal(read(variable), read(variable[:].filled(np.nan)))
    assert sqnr(variable, MASKED) > 60


def test_masks_deep_in_lists(netcdf):
    expected = quantized(np.stack([MASKED.filled(np.nan)] * 2))
    assert_array_equal(quantized([netcdf["plain"]] * 2), expected)
    assert_array_equal(quantized([list(MASKED)] * 2), expected)


@pytest.mark.filterwarnings("ignore:The PyTorch API of MaskedTensors")
def test_a_masked_tensor(read, torch):
    tensor = torch.masked.masked_tensor(torch.tensor(X), torch.tensor(~MASKED.mask))
    assert_array_equal(read(tensor), read(MASKED))


def test_holes_in_hdf5_xarray_and_arrow(read, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        assert_array_equal(read(file.create_dataset("x", data=MASKED.filled(np.nan))), read(MASKED))
    assert_array_equal(read(xr.DataArray(MASKED)), read(MASKED))
    table = pa.table([pa.array(c.data, mask=c.mask) for c in MASKED.T], names=list("abc"))
    assert_array_equal(read(table), read(MASKED))


@pytest.mark.parametrize(
    "cells",
    [
        pd.Series(list(X)),
        pd.Series(list(X), dtype=pd.ArrowDtype(pa.list_(pa.float32()))),
        pa.array(list(X)),
        pa.chunked_array([list(X[:50]), list(X[50:])], pa.list_(pa.float32(), 3)),
        pl.Series(list(X), dtype=pl.List(pl.Float32)),
        pl.Series(X),
    ],
    ids=["pandas", "pandas-arrow", "arrow", "arrow-fixed", "polars-list", "polars-array"],
)
def test_vectors_in_cells_are_stacked(read, cells):
    assert_array_equal(read(cells), read(X), strict=True)


def test_lists_of_tensors_are_stacked(read, torch):
    tensor = torch.tensor(X, requires_grad=True).bfloat16()
    assert_array_equal(read(list(tensor)), read(tensor), strict=True)


@pytest.mark.parametrize("Table", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([[1.0, 2.0], [3.0, 4.0]], r"lists.*table\['odd'\]"),
        (DAYS, "dates.*Convert"),
        ([day.replace(tzinfo=datetime.UTC) for day in DAYS], "dates.*Convert"),
        ([day.date() for day in DAYS], "dates.*Convert"),
        ([day.time() for day in DAYS], "times.*Convert"),
        ([day - DAYS[0] for day in DAYS], "durations.*Convert"),
        (["1", "2"], "strings.*Convert"),
    ],
)
def test_an_odd_column_is_named(read, Table, column, message):
    with pytest.raises(ValueError, match=f"Column 'odd' holds.*{message}"):
        read(Table({"a": [1, 2], "odd": column}))


@pytest.mark.parametrize(
    ("thing", "message"),
    [
        ({"weight": X}, "is a dict.*one at a time"),
        (xr.Dataset({"a": ("x", [1.0])}), "is a Dataset.*one at a time"),
        ({1.0, 2.0}, "type set.*list"),
        (iter(X), "type iterator.*list"),
        ([[1, 2], [3]], "different lengths.*Pad"),
        (pa.array([[1, 2], None]), "null in the place of a row"),
        (pl.Series([{"a": 1, "when": DAYS[0]}]), "'when' holds dates"),
        (np.array([[1, {}]]), "holds dict objects"),
    ],
)
def test_what_is_no_array_is_named(read, thing, message):
    with pytest.raises(ValueError, match=message):
        read(thing)


def test_none_and_whole_files_are_refused(read, netcdf):
    with pytest.raises(ValueError, match=r"None|needs X"):
        read(None)
    with pytest.raises(TypeError, match="is a Dataset"):
        read(netcdf)


@pytest.mark.parametrize("name", ["complex32", "bcomplex32"])
def test_narrow_complex_types(name):
    if not hasattr(ml_dtypes, name):
        pytest.skip(f"this ml_dtypes has no {name}")
    z = np.append(X[:, 0] + 1j * X[:, 1], -9999).astype(getattr(ml_dtypes, name))
    wide = z.astype(np.complex64)
    assert_array_equal(quantized(z), quantized(wide), strict=True)
    assert quantize(z, fill_value=-9999).tobytes() == quantize(wide, fill_value=wide[-1]).tobytes()
    assert sqnr(z, wide.conj()) == sqnr(wide, wide.conj())
    with pytest.raises(ValueError, match="Complex"):
        spline_codes(z[:, None])


@pytest.mark.filterwarnings("ignore:ComplexHalf")
def test_a_narrow_complex_tensor(torch):
    z = torch.tensor(X[:, 0] + 1j * X[:, 1]).to(torch.complex32)
    assert_array_equal(quantized(z), quantized(z.cfloat()), strict=True)
