import json

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter

from skquant.zarr import QuantizeCodec


def create(path, shape, dtype, bound, **options):
    codec = QuantizeCodec(max_error=bound)
    return zarr.create_array(
        path, shape=shape, dtype=dtype, serializer=codec, compressors=None, **options
    )


@pytest.fixture
def field(rng):
    return (
        gaussian_filter(rng.standard_normal((256, 96)), 4) * 9 + np.linspace(-2, 8, 256)[:, None]
    ).astype("f4")


@pytest.mark.parametrize(("fill_value", "offset"), [(np.nan, 280), (0, 0)])
def test_appends_cost_no_accuracy_and_no_bytes(field, fill_value, offset):
    x = field + offset
    grown, at_once = (
        create({}, (n, 96), "f4", 0.05, chunks=(256, 96), fill_value=fill_value) for n in (0, 256)
    )
    for row in x:
        grown.append(row[np.newaxis])
    assert np.abs(grown[:] - x.astype(float)).max() <= 0.05
    assert 8 * grown.nbytes_stored() / x.size < 2
    at_once[:] = x
    assert at_once.nbytes_stored() < grown.nbytes_stored()


@pytest.mark.parametrize("shards", [None, (256, 96)])
def test_edits_in_place(rng, field, shards):
    stored = create({}, field.shape, "f4", 0.05, chunks=(128, 96), shards=shards)
    stored[:] = field
    for column in rng.integers(0, 96, 20):
        stored[:, column] = field[:, column] = field[:, column] + rng.normal(0, 3)
    assert np.abs(stored[:] - field.astype(float)).max() <= 0.05


@pytest.mark.parametrize("bound", [np.float32(0.1), 1e-50, 0])
def test_the_bound_in_metadata(tmp_path, bound):
    create(tmp_path, (4,), "f8", bound)
    assert json.loads((tmp_path / "zarr.json").read_text())["codecs"] == [
        {"name": "skquant.quantize", "configuration": {"max_error": float(bound)}}
    ]
    assert zarr.open_array(tmp_path).serializer == QuantizeCodec(max_error=float(bound))


@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "i8", "c8"])
def test_lossless(field, dtype):
    x, stored = (
        (field * 9).round().clip(0).astype(dtype),
        create({}, field.shape, dtype, 0, chunks=(100, 96)),
    )
    stored[:] = x
    assert_array_equal(stored[:], x)


def test_packed_netcdf_is_refused_unless_lossless(tmp_path, field):
    field[::9, ::7] = np.nan
    packing = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32767}

    def write(name, **options):
        encoding = {"v": packing | options}
        xr.Dataset({"v": (("a", "b"), field)}).to_zarr(
            tmp_path / name, encoding=encoding, consolidated=False
        )
        return xr.open_zarr(tmp_path / name, consolidated=False)["v"].values

    with pytest.raises(ValueError, match="drop_encoding"):
        write("a", serializer=QuantizeCodec(max_error=0.1))
    assert_array_equal(write("b", serializer=QuantizeCodec(max_error=0)), write("c"))


def test_defaults_and_conflicts():
    assert (QuantizeCodec().bits, QuantizeCodec().block_size, QuantizeCodec().max_error) == (
        4,
        32,
        None,
    )
    for options in {"bits": 4}, {"block_size": 32}:
        with pytest.raises(ValueError, match="max_error"):
            QuantizeCodec(max_error=0.1, **options)
