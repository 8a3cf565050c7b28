"""The stored archive, which is never regenerated, opens as it did when it was written."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import QuantizedArray, load_arrays

ARCHIVE = Path(__file__).parents[2] / "stored" / "v2" / "archive.skqz"


def assert_as_written(arrays):
    with np.load(ARCHIVE.with_name("archive_expected.npz")) as expected:
        assert list(arrays) == expected["names"].tolist()
        for i, array in enumerate(arrays.values()):
            assert isinstance(array, QuantizedArray) == expected["is_quantized"][i]
            assert_array_equal(np.asarray(array), expected[f"arr_{i}"], strict=True)


@pytest.mark.parametrize("mmap", [False, True])
def test_it_opens(backend, mmap):
    assert_as_written(load_arrays(ARCHIVE, mmap=mmap))


def test_it_can_be_read_as_the_format_page_says():
    readers = {".skq": QuantizedArray.frombytes, ".npy": lambda data: np.load(io.BytesIO(data))}
    with zipfile.ZipFile(ARCHIVE) as file:
        index = json.loads(file.read("skquant.json"))
        arrays = {name: readers[member[-4:]](file.read(member)) for name, member in index["arrays"]}
    assert index["version"] == 1
    assert_as_written(arrays)
