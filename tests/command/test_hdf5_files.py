"""The command on what HDF5 has beyond netCDF."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import skquant
from skquant._command.hdf5 import datasets
from skquant.hdf5 import Quantize


@pytest.fixture
def x(rng):
    return rng.standard_normal((45, 70)).cumsum(axis=1)


def test_links_references_and_attributes_stay(run, x):
    with h5py.File("in.hdf5", "w", userblock_size=512) as file:
        data = file.create_dataset("group/x", data=x)
        file["hard"], file["group/loop"] = data, file["group"]
        file["soft"], file["dangling"] = h5py.SoftLink("/group/x"), h5py.SoftLink("/gone")
        file["outside"] = h5py.ExternalLink("other.h5", "/y")
        file["type"], file["null"] = np.dtype("i2"), h5py.Empty("f4")
        file[b"caf\xe9"] = [1, 2]
        file["references"] = np.array([data.ref, h5py.Reference()], h5py.ref_dtype)
        file.attrs.update(region=data.regionref[2:4, :3], none=h5py.Empty("i4"), text="é")
        data.attrs.update(flags=[True, False], nothing=np.empty(0), units=np.bytes_("m"))
    with Path("in.hdf5").open("r+b") as raw:
        raw.write(b"a header of the user's")
    run("compress in.hdf5 small.h5 --max-error 0.1")
    run("decompress small.h5 out.h5")

    assert Path("out.h5").read_bytes().startswith(b"a header of the user's")
    with h5py.File("out.h5") as file:
        data = file["group/x"]
        assert 0 < np.abs(data[:] - x).max() <= 0.1
        assert file["hard"] == file["soft"] == file["group/loop/x"] == data
        assert file.get("dangling", getlink=True).path == "/gone"
        assert file.get("outside", getlink=True).filename == "other.h5"
        assert (file["type"].dtype, file["null"].shape) == ("i2", None)
        assert list(file[b"caf\xe9"]) == [1, 2]
        assert file[file["references"][0]] == data
        assert not file["references"][1]
        assert np.array_equal(data[file.attrs["region"]], data[2:4, :3])
        assert (file.attrs["none"], file.attrs["text"]) == (h5py.Empty("i4"), "é")
        assert (data.attrs["flags"].tolist(), data.attrs["units"]) == ([True, False], b"m")


def test_every_floating_type_and_storage_is_quantized(run, x, monkeypatch):
    monkeypatch.setattr(datasets, "_CHUNK_BYTES", 5000)
    x.tofile("raw.bin")
    with h5py.File("in.h5", "w") as file:
        file["half"], file["big"], file["complex"] = x.astype("f2"), x.astype(">f4"), x + 1j * x
        file["six"], file["vector"] = x.reshape(3, 3, 5, 2, 5, 7), x.ravel()
        file.create_dataset("gzip", data=x, chunks=(4, 70), compression="gzip", fletcher32=True)
        file.create_dataset("growing", data=x, maxshape=(None, None))
        file.create_dataset("external", x.shape, x.dtype, external="raw.bin")
        layout = h5py.VirtualLayout(x.shape, x.dtype)
        layout[:] = h5py.VirtualSource(file["gzip"])
        file.create_virtual_dataset("virtual", layout)
        originals = {name: file[name][...] for name in file}
    run("compress in.h5 small.h5 --max-error 0.1")
    Path("raw.bin").unlink()
    run("decompress small.h5 out.h5")
    with h5py.File("out.h5", "r+") as file:
        for name, values in originals.items():
            assert file[name].dtype == values.dtype
            assert 0.03 < np.abs(file[name][...] - values).max() <= 0.1, name
        file["growing"].resize((60, 90))
        assert not file["growing"][45:].any()
        assert not file["growing"][:, 70:].any()


def test_other_types_are_exact(run):
    with h5py.File("in.h5", "w") as file:
        file["labels"] = np.arange(20_000) // 7
        file["flags"], file["words"], file["word"] = np.eye(3, dtype=bool), ["é", "b"], "text"
        file["table"] = np.array([(1, 0.123, b"ab")], "i2, f8, S2")
        file["long"] = np.longdouble(1) / np.arange(1, 999)
        file.create_dataset("triples", (2,), "3f4")[...] = np.arange(6).reshape(2, 3) / 7
        file["empty"] = np.empty((0, 3))
    run("compress in.h5 small.h5 --bits 2")
    with h5py.File("in.h5") as original, h5py.File("small.h5") as result:
        for name, dataset in original.items():
            np.testing.assert_array_equal(result[name][()], dataset[()], strict=True)
        assert result["labels"].compression == "gzip"
    assert all(array["equal"] for array in run("compare in.h5 small.h5 --json")["arrays"].values())
    run("decompress small.h5 out.h5", warning="no array that skquant compressed")


def test_a_file_that_was_written_through_the_filter_is_read(run, x):
    with h5py.File("small.h5", "w") as file:
        options = Quantize(rtol=0.01, atol=0.5)
        file.create_dataset("x", (90, 70), "f8", chunks=(45, 70), **options)[:45] = x
    assert run("info small.h5 --json")["arrays"]["x"]["params"] == {"rtol": 0.01, "atol": 0.5}
    run("decompress small.h5 out.h5")
    assert run("compare small.h5 out.h5 --json")["arrays"]["x"]["equal"]


def test_a_damaged_chunk_is_named(run, refusal, x):
    with h5py.File("in.h5", "w") as file:
        file["x"] = x
    run("compress in.h5 small.h5 --bits 4")
    with h5py.File("small.h5") as file:
        position = file["x"].id.get_chunk_info(0).byte_offset + 900
    data = bytearray(Path("small.h5").read_bytes())
    data[position] ^= 1
    Path("small.h5").write_bytes(data)
    for line in ("decompress small.h5 out.h5", "compare in.h5 small.h5"):
        assert "small.h5, array 'x': The data is damaged" in refusal(line)


def test_a_filter_that_is_not_installed_is_named(refusal):
    with h5py.File("in.h5", "w") as file:
        dataset = file.create_dataset(
            "x", (3, 3), "f4", compression=40_000, allow_unknown_filter=True
        )
        dataset.id.write_direct_chunk((0, 0), b"unknown")
    assert "filter 40000" in refusal("compress in.h5 out.h5 --bits 4")


def test_a_full_disk_gives_one_line_and_leaves_no_file(x):
    """In a process of its own, since HDF5 is apt to crash then."""
    pytest.importorskip("resource")
    with h5py.File("in.h5", "w") as file:
        file["counts"], file["x"] = np.arange(1000), x
    code = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)); "
        "runpy.run_module('skquant', run_name='__main__')"
    )
    command = [sys.executable, "-B", "-c", code, "compress", "in.h5", "out.h5", "--bits", "8"]
    environment = os.environ | {"PYTHONPATH": str(Path(skquant.__file__).parents[1])}
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    [line] = result.stderr.splitlines()
    assert (result.returncode, list(Path().iterdir())) == (1, [Path("in.h5")])
    assert "no room for the output" in line
