import json

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter

from skquant import quantize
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


def chunk_bytes(store):
    return sum(len(data) for key, data in store.items() if key != "zarr.json")


@pytest.mark.parametrize("chunks", [(182, 360), (128, 128)])
def test_an_edge_chunk_costs_what_its_values_do(rng, chunks):
    x = gaussian_filter(rng.standard_normal((181, 360)), 10).astype("f4") * 350
    stored = create(store := {}, x.shape, "f4", 0.25, chunks=chunks, fill_value=np.nan)
    stored[:] = x
    pieces = [
        x[row : row + chunks[0], column : column + chunks[1]]
        for row in range(0, 181, chunks[0])
        for column in range(0, 360, chunks[1])
    ]
    assert chunk_bytes(store) < 1.15 * sum(quantize(p, max_error=0.25).nbytes for p in pieces)


@pytest.mark.parametrize("rows_at_a_time", [3, 20, 42, 115])
def test_appends_of_any_size_cost_little_more_than_rounding(rng, rows_at_a_time):
    x = gaussian_filter(rng.standard_normal((128, 200)), 10).astype("f4") * 350
    stored = create(store := {}, (0, 200), "f4", 0.25, chunks=x.shape, fill_value=np.nan)
    for start in range(0, 128, rows_at_a_time):
        stored.append(x[start : start + rows_at_a_time])
    assert np.abs(stored[:] - x.astype(float)).max() <= 0.25
    assert chunk_bytes(store) < 1.35 * quantize(np.rint(x * 2).astype(int), max_error=0).nbytes


@pytest.mark.parametrize("dtype", ["f2", "f4", "c8", "i2"])
@pytest.mark.parametrize("atol", [None, 0.5])
def test_a_relative_tolerance_holds_through_appends_and_edits(rng, field, dtype, atol):
    x = (np.sinh(field / 2) * 30 * (1 + 0.5j if dtype == "c8" else 1)).astype(dtype)
    codec = QuantizeCodec(rtol=0.02, atol=atol, lossy_integers=dtype == "i2")
    stored = zarr.create_array({}, shape=(0, 96), dtype=dtype, chunks=(200, 96), serializer=codec)
    for rows in np.split(x, [70, 71, 90, 199, 230]):
        stored.append(rows)
    for column in rng.integers(0, 96, 5):
        stored[:, column] = x[:, column] = x[:, column - 1] * 2
    errors, tolerances = np.abs(stored[:] - x.astype(complex)), 0.02 * np.abs(x.astype(complex))
    assert errors.any()
    assert np.all(errors <= tolerances + (atol or 0))


@pytest.mark.parametrize(
    "settings",
    [{"rtol": 0.01}, {"rtol": 0.01, "atol": 1e-9}, {"max_error": 2.0, "lossy_integers": True}],
)
def test_metadata_has_only_the_keys_in_use(tmp_path, settings):
    zarr.create_array(tmp_path, shape=(4,), dtype="f4", serializer=QuantizeCodec(**settings))
    assert (
        json.loads((tmp_path / "zarr.json").read_text())["codecs"][0]["configuration"] == settings
    )
    assert zarr.open_array(tmp_path).serializer == QuantizeCodec(**settings)


def test_a_recording_may_be_bounded_in_counts(rng):
    """Its silence is near Zarr's default fill value, 0, which no other value may decode to."""
    x = (rng.normal(0, 1, 40_000) * np.repeat([2, 300], 20_000)).astype("i2")
    codec, sizes = QuantizeCodec(max_error=8, lossy_integers=True), []
    for serializer in (QuantizeCodec(max_error=0), codec):
        stored = zarr.create_array({}, data=x, chunks=x.shape, serializer=serializer)
        sizes.append(stored.nbytes_stored())
    stored[:100] = x[:100]
    assert np.abs(stored[:] - x).max() <= 8
    assert_array_equal(stored[:] == 0, x == 0)
    # The loud half saves log2(17) bits a value, and the quiet half over one.
    assert sizes[1] < sizes[0] - 20_000 * (4 + 1) / 8


@pytest.mark.parametrize(
    ("dtype", "options", "advice"),
    [
        ("i2", {"rtol": 0.1}, "lossy_integers=True"),
        ("i8", {"max_error": 0.1}, "dates, exactly, use max_error=0"),
        ("?", {"max_error": 1, "lossy_integers": True}, "Flags can only be kept exactly"),
        ("M8[s]", {"max_error": 0.1}, "without QuantizeCodec"),
        (str, {"max_error": 0}, "without QuantizeCodec"),
    ],
)
def test_the_advice_fits_the_type(dtype, options, advice):
    with pytest.raises(ValueError, match=advice):
        zarr.create_array({}, shape=(4,), dtype=dtype, serializer=QuantizeCodec(**options))


def test_lossy_integers_needs_a_tolerance():
    with pytest.raises(ValueError, match="only with max_error or rtol"):
        QuantizeCodec(8, lossy_integers=True)
    with pytest.raises(TypeError, match="True or False"):
        QuantizeCodec(max_error=1, lossy_integers="no")
