"""What `save_arrays` stores, and what it refuses."""

import io
import os
import time
import zipfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ml_dtypes
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from skquant import QuantizedArray, load, load_arrays, quantize, save_arrays
from skquant._arrays.container import atomic

G = np.random.default_rng(0).standard_normal((40, 50))
ARRAYS = {
    "fixed": quantize(G),
    "variable": quantize(G, max_error=0.01),
    "fortran": np.asfortranarray(G),
    "strided": G[::2, ::-3].astype(">f4"),
    "ids": np.array([-(2**63), 2**63 - 1]),
    "scalar": np.float16("nan"),
    "empty": np.ones((0, 3), bool),
    "labels": np.array(["é", "two"]),
    "dates": np.array(["2020-01-01"], "M8[D]"),
    "records": np.ones(2, "i2, f8"),
    "list": [1, 2],
    "number": 0.5,
}


@pytest.fixture(params=[False, True], ids=["read", "mapped"])
def mmap(request):
    return request.param


@pytest.fixture
def path(tmp_path):
    save_arrays(tmp_path / "x.skqz", ARRAYS)
    return tmp_path / "x.skqz"


def assert_holds(archive, arrays):
    assert list(archive) == list(arrays)
    for name, value in arrays.items():
        assert isinstance(archive[name], QuantizedArray) == isinstance(value, QuantizedArray)
        assert_array_equal(archive[name], np.asarray(value), strict=True)


def test_everything_comes_back(path, mmap):
    archive = load_arrays(path, mmap=mmap)
    assert_holds(archive, ARRAYS)
    assert archive["fortran"].flags.writeable != mmap
    assert archive["fortran"].flags.aligned


def test_it_is_a_read_only_mapping(path, mmap):
    with load_arrays(path, mmap=mmap) as archive:
        assert isinstance(archive, Mapping)
        assert (len(archive), "ids" in archive, archive.get("absent")) == (len(ARRAYS), True, None)
        with pytest.raises(TypeError):
            archive["ids"] = 1
        archive["fixed"].close()  # one entry's, and not the next look-up's
        entries = dict(archive)
    assert_holds(entries, ARRAYS)
    with pytest.raises(ValueError, match="archive is closed"):
        archive["ids"]


def test_a_file_object_that_was_closed(path):
    with path.open("rb") as file:
        archive = load_arrays(file)
    with pytest.raises(ValueError, match="Keep it open"):
        archive["ids"]


def test_threads_share_a_file_object(path):
    archive = load_arrays(io.BytesIO(path.read_bytes()))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: assert_holds(archive, ARRAYS), range(8)))


def test_odd_names(tmp_path, mmap):
    names = ["/a", "../a", "a.npy", "file", "", "a", "A", "n" * 300, "重み", "a\0b"]
    names += ["C:\\a", "0.npy", "skquant.json", "\ud83d\ude00", "\U0001f600", '"\n']
    arrays = {name: np.array([i]) for i, name in enumerate(names)}
    save_arrays(tmp_path / "x", arrays)
    assert_holds(load_arrays(tmp_path / "x", mmap=mmap), arrays)
    with zipfile.ZipFile(tmp_path / "x") as file:
        assert file.namelist() == [*(f"{i}.npy" for i in range(len(names))), "skquant.json"]


def test_no_entries(tmp_path, mmap):
    save_arrays(tmp_path / "x", {})
    assert dict(load_arrays(tmp_path / "x", mmap=mmap)) == {}


def test_equal_entries_are_stored_once_and_come_back_apart(tmp_path):
    arrays = {"a": G, "b": G.copy(), "c": G.T, "d": quantize(G), "e": quantize(G)}
    save_arrays(tmp_path / "x", arrays)
    archive = load_arrays(tmp_path / "x")
    archive["a"][...] = 0
    assert_holds(archive, arrays)
    with zipfile.ZipFile(tmp_path / "x") as file:
        assert file.namelist() == ["0.npy", "1.npy", "2.skq", "skquant.json"]


@pytest.mark.parametrize(
    ("narrow", "wide"), [("bfloat16", "f4"), ("float8_e5m2", "f4"), ("int4", "i1")]
)
def test_narrow_types_are_widened(tmp_path, narrow, wide):
    values = G.astype(getattr(ml_dtypes, narrow))
    save_arrays(tmp_path / "x", {"a": values})
    assert_array_equal(load_arrays(tmp_path / "x")["a"], values.astype(wide), strict=True)


def test_narrow_fields_are_widened(tmp_path):
    def records(narrow):
        return np.zeros(3, [("id", ">i2"), ("w", narrow, 2), ("inner", [("v", narrow)])])

    values, expected = records(ml_dtypes.bfloat16), records("f4")
    for array in (values, expected):
        array["id"], array["w"], array["inner"]["v"] = 7, [1.5, -3], 0.25
    save_arrays(tmp_path / "x", {"a": values})
    assert_array_equal(load_arrays(tmp_path / "x")["a"], expected, strict=True)


@pytest.mark.parametrize(
    "dtype",
    [
        [("温度", "f4"), ("é", [("\U0001f600", "i2")])],
        [("a'b", "u1"), ("\"\\\n\0'", "u1"), ("\ud83d", "u1")],
        [(name, "f4") for name in np.array(["x", "y"])],
        [(("Title", "name"), "M8[25ms]", (2, 3)), ("nested", ("i2", 2), 3)],
        np.dtype("u1, f8, u2", align=True),
        *["V5", "S3", ">U2", "m8", "g", "G"],
    ],
    ids=ascii,
)
def test_odd_types_are_exact_and_numpy_reads_them(tmp_path, dtype, mmap):
    dtype = np.dtype(dtype)
    values = np.frombuffer(b"\0\0\0a" * 2 * dtype.itemsize, dtype).reshape(2, 4)[:, ::2]
    save_arrays(tmp_path / "x", {"a": values})
    with zipfile.ZipFile(tmp_path / "x") as file:
        by_numpy = np.load(io.BytesIO(file.read("0.npy")))
    for found in (load_arrays(tmp_path / "x", mmap=mmap)["a"], by_numpy):
        assert_array_equal(found, values, strict=True)


@pytest.mark.parametrize(("shape", "dtype"), [((2**50, 0), "f4"), (2**50, "V0"), (2**50, [])])
def test_countless_items_without_bytes(tmp_path, shape, dtype):
    save_arrays(tmp_path / "x", {"a": (empty := np.ndarray(shape, dtype, b""))})
    found = load_arrays(tmp_path / "x")["a"]
    assert (found.shape, found.dtype) == (empty.shape, empty.dtype)


def test_a_checkpoint_loads_back_into_its_model(tmp_path):
    torch = pytest.importorskip("torch")

    def make(seed):
        torch.manual_seed(seed)
        nn = torch.nn
        model = nn.Sequential(nn.Embedding(9, 8), nn.BatchNorm1d(8), nn.Linear(8, 9))
        model[2].weight = model[0].weight
        return model.bfloat16()

    model, restored = make(0), make(1)
    model(torch.arange(4))  # counts a batch, in a 0-dimensional int64 buffer
    save_arrays(tmp_path / "x", model.state_dict(keep_vars=True))
    archive = load_arrays(tmp_path / "x")
    assert (archive["2.bias"].dtype, archive["1.num_batches_tracked"].dtype) == ("f4", "i8")
    restored.load_state_dict({name: torch.from_numpy(a) for name, a in archive.items()})
    torch.testing.assert_close(restored.state_dict(), model.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize(
    "value",
    [
        "text",
        {"inner": G},
        None,
        np.array([1, None]),
        np.ones(1, [("a", object)]),
        [[1], [2, 3]],
        2**70,
        np.ma.masked_less(G, 0),
        [np.ma.masked_less(G, 0)],
        np.ma.array(np.ones(2, "i2, f8"), mask=[(0, 0), (0, 1)]),
        np.ones(2, "i2, f8")[["f1", "f0"]],
        np.ones(1, [(f"field {i}", "u1") for i in range(4000)]),
        sparse.eye(3),
        pd.Series([2**60 + 1, None], dtype="Int64"),
        pd.DataFrame({"a": [2**60 + 1], "b": [0.5]}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_no_array_is_named_and_nothing_is_written(path, value):
    before, stream = path.read_bytes(), io.BytesIO()
    for file in (path, stream):
        with pytest.raises(TypeError, match="Entry 'bad'"):
            save_arrays(file, {"good": G, "bad": value})
    assert (path.read_bytes(), stream.getvalue(), list(path.parent.iterdir())) == (
        before,
        b"",
        [path],
    )


def test_other_refusals(path, mmap):
    with pytest.raises(ValueError, match="load_arrays"):
        load(path, mmap=mmap)
    with pytest.raises(TypeError, match="must be strings, got 1"):
        save_arrays(path, {1: G})
    with pytest.raises(TypeError, match="must be a mapping"):
        save_arrays(path, [G])
    with quantize(G) as closed:
        pass
    with pytest.raises(ValueError, match=r"Entry 'q'.*closed"):
        save_arrays(path, {"q": closed})


def test_the_bytes_do_not_depend_on_the_time(path, monkeypatch):
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    save_arrays(again := io.BytesIO(), ARRAYS)
    assert again.getvalue() == path.read_bytes()


@pytest.mark.skipif(atomic.OPEN_FILES_ARE_LOCKED, reason="an open file cannot be replaced")
def test_saved_over_its_source(path, mmap):
    before, source = path.read_bytes(), load_arrays(path, mmap=mmap)
    save_arrays(path, source)
    assert path.read_bytes() == before
    save_arrays(path, {})
    assert_holds(source, ARRAYS)


def test_where_open_files_are_locked_a_path_is_not_kept_open(path, monkeypatch):
    streams, open_path = [], Path.open

    def watched(*arguments):
        streams.append(open_path(*arguments))
        return streams[-1]

    monkeypatch.setattr(atomic, "OPEN_FILES_ARE_LOCKED", True)
    monkeypatch.setattr(Path, "open", watched)
    assert_holds(source := load_arrays(path), ARRAYS)
    assert {stream.closed for stream in streams} == {True}
    save_arrays(path, source)
    assert_holds(load_arrays(path), ARRAYS)
    with pytest.raises(ValueError, match="was replaced"):
        source["ids"]


@pytest.mark.skipif(not os.environ.get("SKQUANT_TEST_HUGE"), reason="opt-in")
def test_more_than_4_gb(tmp_path, mmap):
    """Needs 4.4 GB of disk."""
    row = np.arange(1 << 14, dtype=np.int32)
    huge, path = np.broadcast_to(row, (2**16 + 99, len(row))), tmp_path / "x"
    save_arrays(path, {"huge": huge, **ARRAYS})
    with load_arrays(path, mmap=mmap) as archive:
        assert_holds({name: archive[name] for name in ARRAYS}, ARRAYS)
        found = archive["huge"]
    assert (found.shape, path.stat().st_size > 2**32) == (huge.shape, True)
    assert_array_equal(found[-1], row)
    path.unlink()
