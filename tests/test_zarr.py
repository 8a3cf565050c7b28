import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

from skquant import QuantizedArray, sqnr
from skquant.zarr import QuantizeCodec

sharded_or_not = pytest.mark.parametrize("shards", [None, (256, 256)])


def create(path, x, bits=4, **options):
    options = {"chunks": (128, 128), "fill_value": np.nan, "compressors": None} | options
    stored = zarr.create_array(
        path, shape=x.shape, dtype=x.dtype, serializer=QuantizeCodec(bits), **options
    )
    stored[...] = x
    return stored


@pytest.fixture
def x(rng):
    return rng.standard_normal((300, 260), np.float32)


@sharded_or_not
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "c8"])
def test_round_trip(tmp_path, x, dtype, shards):
    x = x.astype(dtype)
    x[0, :3] = np.nan, np.inf, -999
    create(tmp_path, x, shards=shards, fill_value=-999)
    decoded = zarr.open_array(tmp_path)[:]
    assert_array_equal(decoded[0, :3], x[0, :3], strict=True)
    assert sqnr(x.ravel()[3:], decoded.ravel()[3:]) > 21.9


def test_chunks_and_metadata_are_as_documented(tmp_path, x):
    stored = create(tmp_path, x, bits=np.uint8(3), config={"order": "F"})
    assert json.loads((tmp_path / "zarr.json").read_text())["codecs"] == [
        {"name": "skquant.quantize", "configuration": {"bits": 3, "block_size": 32}}
    ]
    chunk = QuantizedArray.frombytes((tmp_path / "c/0/1").read_bytes())
    assert_array_equal(chunk.dequantize(), stored[:128, 128:256])


@sharded_or_not
@pytest.mark.parametrize("fill_value", [0, np.nan, 1e30])
def test_padding_does_not_harm_an_edge_chunk(x, shards, fill_value):
    decoded = create({}, 1000 + x, shards=shards, fill_value=fill_value)[:]
    assert sqnr(x[:, 256:], decoded[:, 256:] - 1000) > 22
    assert sqnr(x[256:], decoded[256:] - 1000) > 21.9


@sharded_or_not
@pytest.mark.parametrize("dtype", ["i4", "bool"])
def test_other_dtypes_are_refused_at_creation(dtype, shards):
    with pytest.raises(ValueError, match="floating-point"):
        zarr.create_array(
            {},
            shape=(512, 512),
            chunks=(64, 64),
            shards=shards,
            dtype=dtype,
            serializer=QuantizeCodec(),
        )


def test_bad_configuration_is_refused():
    with pytest.raises(ValueError, match="bits"):
        QuantizeCodec(bits=9)
    with pytest.raises(ValueError, match="newer"):
        QuantizeCodec.from_dict({"name": "skquant.quantize", "configuration": {"level": 1}})


def test_a_damaged_or_foreign_chunk_is_refused(tmp_path, x):
    stored, chunk = create(tmp_path / "a", x), tmp_path / "a/c/0/0"
    create(tmp_path / "b", x, chunks=(64, 256))
    for data in (chunk.read_bytes()[:-1], (tmp_path / "b/c/0/0").read_bytes()):
        chunk.write_bytes(data)
        with pytest.raises(ValueError, match=r"truncated|another array"):
            stored[0, 0]


def test_zeros_cost_bytes_under_the_default_fill_value(x):
    x = np.maximum(x[:256, :256], 0)
    default, nan = create({}, x, fill_value=None), create({}, x)
    assert 0.9 < 8 * (default.nbytes_stored() - nan.nbytes_stored()) / x.size < 1.1
    assert_array_equal(default[:] == 0, x == 0)


def test_rewriting_part_of_a_chunk_quantizes_the_rest_again(x):
    stored = create({}, x)
    before = sqnr(x, stored[:])
    stored[:, 1::2] = x[:, 1::2]
    assert sqnr(x[:, ::2], stored[:, ::2]) < before - 0.5


@sharded_or_not
def test_writing_whole_chunks_leaves_the_others_alone(x, shards):
    stored = create({}, x, shards=shards)
    before = stored[128:]
    stored[:128] = -x[:128]
    assert_array_equal(stored[128:], before)


def write_with_xarray(path, x, marker, key="_FillValue", **options):
    encoding = {"serializer": QuantizeCodec(), "compressors": None, key: marker}
    xr.Dataset({"v": (("a", "b"), x)}).to_zarr(
        path, encoding={"v": encoding | options}, consolidated=False
    )


@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
@pytest.mark.parametrize("marker", [np.nan, 1e20, -9999.0, -1.0])
def test_xarrays_holes_come_back(tmp_path, x, key, marker):
    if zarr.__version__ == "3.1.0" and key == "missing_value" and np.isnan(marker):
        pytest.skip("this Zarr cannot store NaN in an attribute")
    x = np.abs(30 * x)
    x[::7, ::50] = x[128:256, :127] = np.nan
    write_with_xarray(tmp_path, x, marker, key=key, chunks=(128, 128))
    decoded = xr.open_zarr(tmp_path, consolidated=False)["v"].values
    assert_array_equal(np.isnan(decoded), np.isnan(x))
    assert sqnr(x[~np.isnan(x)], decoded[~np.isnan(x)]) > 21


def test_a_marker_among_the_values_must_be_declared(tmp_path, x):
    x[::7, ::50] = np.nan
    write_with_xarray(tmp_path, x, -1.0, fill_value=-1.0)
    decoded = xr.open_zarr(tmp_path, consolidated=False)["v"].values
    assert_array_equal(np.isnan(decoded), np.isnan(x))


@sharded_or_not
def test_each_chunk_follows_its_own_structure(rng, x, shards):
    means, spreads = rng.uniform(-1e3, 1e3, 260), 10 ** rng.uniform(-1, 1, 260)
    decoded = create({}, means + spreads * x, shards=shards)[:]
    assert np.mean(((decoded - means) / spreads - x) ** 2, axis=0).max() < 10**-1.9


@pytest.mark.parametrize(
    "reader",
    [
        "import zarr; v = zarr.open_group(sys.argv[1])['v'][:]",
        "import xarray; v = xarray.open_zarr(sys.argv[1], consolidated=False)['v'].values",
    ],
)
def test_a_reader_need_not_import_skquant(tmp_path, x, reader):
    write_with_xarray(tmp_path, x, np.nan)
    command = [sys.executable, "-c", f"import sys; {reader}; print(float(v[5, 7]))", tmp_path]
    assert float(subprocess.check_output(command)) == zarr.open_group(tmp_path)["v"][5, 7]


def test_padding_does_not_harm_a_complex_edge_chunk(x):
    noise = x + 1j * x[::-1]
    assert sqnr(noise[:, 256:], create({}, noise + 100 + 100j)[:, 256:] - (100 + 100j)) > 22
