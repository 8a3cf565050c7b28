"""What format version 2 stored, in every mode, still opens and gives the same values.

The files in stored/ are never regenerated. `expected.npz` holds what each gave when written.
"""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

from skquant import load

STORED = Path(__file__).parent / "stored" / "v2"
with np.load(STORED / "expected.npz") as arrays:
    EXPECTED = dict(arrays)


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.endswith(".zarr")])
def test_array(backend, name):
    with load(STORED / f"{name}.skq", mmap=True) as q:
        assert_array_equal(q.dequantize(), EXPECTED[name], strict=True)
        assert name.replace("lossless", "max_error").startswith(next(iter(q.params)))


def test_pickle():
    q = pickle.loads((STORED / "array.pickle").read_bytes())
    assert_array_equal(q.dequantize(), EXPECTED["max_bits_field"], strict=True)


@pytest.mark.parametrize("name", ["bits.zarr", "max_error.zarr"])
def test_zarr_store(backend, name):
    assert_array_equal(zarr.open_array(STORED / name, mode="r")[:], EXPECTED[name], strict=True)


def test_appending_leaves_a_bounded_stores_values_where_they_are(tmp_path, rng):
    """They lie on a grid that follows from the bound, so that grid must never change."""
    stored = zarr.open_array(shutil.copytree(STORED / "max_error.zarr", tmp_path / "copy"))
    stored.append(3 * rng.standard_normal((1, 20, 33), np.float32))
    assert_array_equal(stored[:7], EXPECTED["max_error.zarr"])
