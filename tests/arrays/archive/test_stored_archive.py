"""The stored archives, which are never regenerated, open as they did when they were written."""

import io
import json
import zipfile
from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import QuantizedArray, load_arrays

ARCHIVE = Path(__file__).parents[2] / "stored" / "v2" / "archive.skqz"
SECOND = ARCHIVE.parents[1] / "v3" / "archive2.skqz"  # of archive version 2


def assert_as_written(arrays):
    with np.load(ARCHIVE.with_name("archive_expected.npz")) as expected:
        assert list(arrays) == expected["names"].tolist()
        for i, array in enumerate(arrays.values()):
            assert isinstance(array, QuantizedArray) == expected["is_quantized"][i]
            assert_array_equal(np.asarray(array), expected[f"arr_{i}"], strict=True)


@pytest.mark.parametrize("mmap", [False, True])
def test_it_opens(backend, mmap):
    assert_as_written(archive := load_arrays(ARCHIVE, mmap=mmap))
    assert archive.metadata == archive.original_dtypes == {}


def test_it_can_be_read_as_the_format_page_says():
    readers = {".skq": QuantizedArray.frombytes, ".npy": lambda data: np.load(io.BytesIO(data))}
    with zipfile.ZipFile(ARCHIVE) as file:
        index = json.loads(file.read("skquant.json"))
        arrays = {name: readers[member[-4:]](file.read(member)) for name, member in index["arrays"]}
    assert index["version"] == 1
    assert_as_written(arrays)


@pytest.mark.parametrize("mmap", [False, True])
def test_the_second_version_opens(backend, mmap):
    archive = load_arrays(SECOND, mmap=mmap)
    with np.load(SECOND.with_name("archive2_expected.npz")) as expected:
        assert list(archive) == list(expected)
        for name in expected:
            assert_array_equal(np.asarray(archive[name]), expected[name], strict=True)
    assert archive.metadata == {"format": "pt", "note": "größe\n"}
    assert archive.original_dtypes == {
        **dict.fromkeys(["weight", "bias", "columns"], "bfloat16"),
        "nibbles": "int4",
        **{name: name for name in archive if name.startswith("float8")},
    }


def test_its_narrow_floats_can_be_read_as_the_format_page_says():
    archive = load_arrays(SECOND)
    with zipfile.ZipFile(SECOND) as file:
        index = json.loads(file.read("skquant.json"))
        assert (index["version"], index["metadata"]) == (2, archive.metadata)
        for name, member in index["arrays"]:
            original = index["original_dtypes"].get(name, "")
            if member.endswith(".npy") and "float" in original and hasattr(ml_dtypes, original):
                values = np.load(io.BytesIO(file.read(member))).view(getattr(ml_dtypes, original))
                assert_array_equal(archive[name], values.astype("f4"), strict=True)
