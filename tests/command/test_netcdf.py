"""The command on netCDF files. The netCDF library writes each original and reads each result."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from skquant._command.hdf5 import datasets

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
RECORD = "skquant_tolerance"


@pytest.fixture
def field(rng):
    return 280 + rng.standard_normal((3, 21, 33)).cumsum(axis=2)


def add(group, name, dtype, dimensions, values=None, **attributes):
    fill = attributes.pop("_FillValue", None)
    variable = group.createVariable(name, dtype, dimensions.split(), fill_value=fill)
    variable.setncatts(attributes)
    variable.set_auto_maskandscale(False)
    if values is not None:
        variable[...] = values


def create(path, kind="NETCDF4"):
    file = netCDF4.Dataset(path, "w", format=kind)
    for name, length in {"t": None, "y": 21, "x": 33, "ends": 2}.items():
        file.createDimension(name, length)
    return file


def write_one(values, dtype="f4", **attributes):
    with create("in.nc") as file:
        add(file, "v", dtype, "t y x", values, **attributes)


def read(path, name="v"):
    with netCDF4.Dataset(path) as file:
        return file[name][...]


def outline(group):
    """All but the values and the tolerance, in order."""

    def attributes(owner):
        return [(key, repr(owner.getncattr(key))) for key in owner.ncattrs() if key != RECORD]

    return (
        attributes(group),
        [(name, len(axis), axis.isunlimited()) for name, axis in group.dimensions.items()],
        [(k, v.dimensions, str(v.datatype), attributes(v)) for k, v in group.variables.items()],
        [(name, outline(child)) for name, child in group.groups.items()],
    )


@pytest.mark.parametrize("kind", [*CLASSIC, "NETCDF4_CLASSIC", "NETCDF4"])
def test_only_data_changes_and_the_structure_stays(run, row, field, rng, kind):
    holes = np.where(rng.random(field.shape) < 0.1, -999, field)
    kept = {
        "x": ("f4", "x", field[0, 0], {"bounds": "x_ends"}),
        "x_ends": ("f4", "x ends", field[0, :2].T, {}),
        "grid": ("f8", "y x", field[1], {}),
        "northing": ("f4", "y x", field[2], {"units": "degrees_north"}),
        "nav_lon": ("f4", "y x", field[2], {}),
        "weights": ("f8", "x", field[1, 0], {}),
        "dates": ("f8", "t y", field[..., 0], {"units": "days since 2000-01-01"}),
        "counts": ("i2", "t y x", field, {}),
        "quality": ("f4", "y x", field[0] > 280, {"flag_values": [0.0, 1.0]}),
        "label": ("S1", "t ends", [[b"a", b"b"]] * 3, {}),
        "ends": ("i1", "y", np.arange(21), {}),  # named like a dimension that it does not have
        "height": ("f8", "", 2.345, {}),
    }
    with create("in.NC", kind) as file:
        file.setncatts({"title": "Température", "empty": "", "data": np.int16([1, 2])})
        add(file, "v", "f4", "t y x", holes, _FillValue=-999, coordinates="grid", units="K")
        for name, (dtype, dimensions, values, attributes) in kept.items():
            add(file, name, dtype, dimensions, values, **attributes)
    table = run("compress in.NC small.nc4 --max-error 0.1")
    run("decompress small.nc4 out.cdf")

    with netCDF4.Dataset("in.NC") as original:
        for path in ("small.nc4", "out.cdf"):
            with netCDF4.Dataset(path) as result:
                assert outline(result) == outline(original)
                assert result["v"].getncattr(RECORD) == "max_error=0.1"
                for name in kept:
                    assert np.array_equal(result[name][...], original[name][...])
                    assert "exact" in row(table, name)
                    assert RECORD not in result[name].ncattrs()
    before, after = read("in.NC"), read("out.cdf")
    assert np.array_equal(before.mask, after.mask)
    assert 0.05 < (largest := np.abs(after - before).max()) <= 0.1
    assert f"{largest:.4g}" in row(table, "v")
    assert run("compare in.NC small.nc4 --json")["arrays"]["v"]["n_compared"] == before.count()
    with h5py.File("out.cdf") as file:
        assert file["v"].id.get_create_plist().get_nfilters() == 0


def test_groups_and_the_types_of_netcdf4_stay(run, field):
    with create("in.nc") as file:
        file.setncattr_string("names", ["a", "bc"])
        add(file, "grid", "f4", "y x", field[0])
        inner = file.createGroup("z").createGroup("inner")
        inner.createDimension("n", 2)
        add(inner, "v", "f4", "t y x", field, coordinates="grid ../../a/far")
        add(inner, "never", "f4", "y x")
        add(file.createGroup("a"), "far", "f4", "y x", field[1], **{f"k{i}": i for i in range(12)})
        add(inner, "words", str, "n", np.array(["é", ""], object))
        sky = file.createEnumType("u1", "sky", {"clear": 0, "cloudy": 1})
        add(inner, "skies", sky, "n", np.uint8([1, 0]))
        pair = file.createCompoundType(np.dtype([("a", "i4"), ("b", "f4")]), "pair")
        add(inner, "pairs", pair, "n", np.array([(1, 0.5), (2, 1.5)], pair.dtype))
        rows = inner.createVariable("rows", file.createVLType("f4", "row"), ["n"])
        rows[0], rows[1] = np.float32([1, np.nan]), np.float32([3])
    run("compress in.nc small.nc --rtol 0.001")
    run("decompress small.nc out.nc")
    with netCDF4.Dataset("in.nc") as original, netCDF4.Dataset("out.nc") as result:
        assert outline(result) == outline(original)
        assert list(result["z/inner/words"][:]) == ["é", ""]
    found = run("compare in.nc out.nc --json")["arrays"]
    assert [name for name in found if not found[name]["equal"]] == ["z/inner/v"]
    assert len(found) == 8


@pytest.mark.parametrize("mode", ["--bits 3", "--max-error 2", "--rtol 0.01 --atol 0.5"])
@pytest.mark.parametrize(
    ("marker", "attributes"),
    [
        (280, {"_FillValue": 280}),
        (280, {"missing_value": np.float32(280)}),
        (-999, {"_FillValue": 280, "missing_value": np.float32([-999, -888])}),
        (netCDF4.default_fillvals["f4"], {}),
        (1000, {"valid_range": np.float32([0, 400])}),
    ],
)
def test_the_mask_stays(run, field, monkeypatch, mode, marker, attributes):
    monkeypatch.setattr(datasets, "_CHUNK_BYTES", 4000)  # so that chunks are padded
    field[:, ::4, 5:9] = marker
    write_one(field, **attributes)
    # The bounds are wide so that values reach the markers, and 1% of 280 is most of the spread.
    run(f"compress in.nc small.nc {mode}", warning="variation" if "rtol" in mode else None)
    before, after = read("in.nc"), read("small.nc")
    assert before.mask.any()
    assert np.array_equal(before.mask, after.mask)
    assert np.abs(after - before).max() > 0.3


@pytest.mark.parametrize(
    "attributes",
    [{"valid_max": np.float32(280)}, {"_FillValue": 279, "missing_value": np.float32(281)}],
)
def test_a_mask_that_quantizing_would_change_makes_the_chunk_exact(run, field, attributes):
    field[0, 0], field[1, 1] = 279, 281
    write_one(field, **attributes)
    run("compress in.nc small.nc --max-error 0.5", warning="some chunks are exact")
    assert np.array_equal(read("in.nc").data, read("small.nc").data)


@pytest.mark.parametrize(
    ("mode", "rtol", "atol"),
    [
        ("--max-error 0.05", 0, 0.05),
        ("--rtol 0.002 --atol 0.01", 0.002, 0.01),
        ("--bits 6", 0, 0.4),
    ],
)
@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [("i2", np.float32(0.01), np.float32(280)), ("i4", -0.001, 0.0), ("f4", 10.0, 100.0)],
)
def test_a_packed_variables_tolerance_is_physical(
    run, field, mode, rtol, atol, dtype, scale, offset
):
    stored = ((field - offset) / scale).astype(dtype)
    stored[0, :3] = -99
    write_one(stored, dtype, scale_factor=scale, add_offset=offset, _FillValue=-99)
    run(f"compress in.nc small.nc {mode}")
    run("decompress small.nc out.nc")
    before, after = (read(path).astype(float) for path in ("in.nc", "out.nc"))
    assert np.array_equal(before.mask, after.mask)
    assert 0.3 < (np.abs(after - before) / (atol + rtol * np.abs(before))).max() <= 1
    measured = run("compare in.nc out.nc --json")["arrays"]["v"]["max_error"]
    assert measured == pytest.approx(np.abs(after - before).max(), abs=1e-4)
    listed = run("info small.nc --json")["arrays"]["v"]
    assert listed["dtype"] == np.dtype(dtype).name
    assert float(mode.split()[1]) in listed["params"].values()


def test_unsigned_counts_do_not_wrap_around(run, rng):
    counts = rng.integers(0, 255, (3, 21, 33)).astype("u1")
    write_one(counts.view("i1"), "i1", scale_factor=0.5, _Unsigned="true", _FillValue=-1)
    run("compress in.nc small.nc --bits 5", warning="some chunks are exact")
    assert np.array_equal(read("small.nc"), counts / 2)


def test_the_result_opens_in_xarray_and_can_be_appended_to(run, field, monkeypatch):
    monkeypatch.setattr(datasets, "_CHUNK_BYTES", 4000)
    write_one(field.repeat(7, axis=0), _FillValue=-1)
    run("compress in.nc small.nc --max-error 0.1")
    with netCDF4.Dataset("small.nc", "a") as file:
        assert 21 % file["v"].chunking()[0]
        file["v"][22] = field[0]
    for engine in ("netcdf4", "h5netcdf"):
        values = xr.load_dataset("small.nc", engine=engine)["v"].to_numpy()
        assert np.isnan(values[21]).all()
        assert np.abs(values[[20, 22]] - field[[2, 0]].astype("f4")).max() <= 0.1


def test_each_variable_can_get_its_own_mode_and_keeps_its_record(run, refusal, field):
    with create("in.nc") as file:
        add(file, "a", "f4", "t y x", field)
        add(file, "b", "f4", "t y x", field)
    run("compress in.nc one.nc --max-error 0.1 --only /a")
    assert np.array_equal(read("one.nc", "b"), read("in.nc", "b"))
    run("compress one.nc two.nc --rtol 0.01")
    assert np.array_equal(read("two.nc", "a"), read("one.nc", "a"))
    modes = [array["params"] for array in run("info two.nc --json")["arrays"].values()]
    assert modes == [{"max_error": 0.1}, {"rtol": 0.01}]
    assert "compressed already" in refusal("compress two.nc out.nc --bits 4")

    run("decompress two.nc plain.nc")
    run("compress plain.nc again.nc --bits 8")
    with netCDF4.Dataset("again.nc") as file:
        assert file["a"].getncattr(RECORD) == "max_error=0.1; then bits=8"


@pytest.mark.parametrize("n_records", [0, 5])
def test_a_lone_record_variable_has_no_padding(run, n_records):
    with create("in.nc", CLASSIC[0]) as file:
        add(file, "v", "i1", "t y", np.arange(21 * n_records).reshape(-1, 21))
    run("compress in.nc out.nc --bits 4")
    assert np.array_equal(read("out.nc"), read("in.nc"))


@pytest.mark.parametrize("mode", ["--min-sqnr 30", "--max-bits 4"])
def test_a_mode_that_the_filter_lacks_is_refused(refusal, field, mode):
    write_one(field)
    assert mode.split()[0] in refusal(f"compress in.nc out.nc {mode}", status=2)


@pytest.mark.parametrize("kind", [*CLASSIC, "NETCDF4"])
def test_a_truncated_file_is_refused(refusal, field, kind):
    with create("in.nc", kind) as file:
        add(file, "v", "f4", "t y x", field)
    data = Path("in.nc").read_bytes()
    for size in (9, 60, len(data) - 1):
        Path("bad.nc").write_bytes(data[:size])
        assert "truncated" in refusal("compress bad.nc out.nc --bits 4")
