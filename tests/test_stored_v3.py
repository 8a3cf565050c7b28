"""What format version 3 stored, in every mode, still opens and gives the same bits.

The files in stored/ are never regenerated. `expected.json` holds the type, the shape and the
SHA-256 of what each gave when written.
"""

import hashlib
import json
import pickle
import shutil
from pathlib import Path

import pytest
import zarr
from numpy.testing import assert_array_equal

from skquant import load

STORED = Path(__file__).parent / "stored" / "v3"
EXPECTED = json.loads((STORED / "expected.json").read_text())
STORES = [name for name in EXPECTED if name.endswith(".zarr")]


def summary(values):
    data = values.astype(values.dtype.newbyteorder("<")).tobytes()
    return [str(values.dtype), list(values.shape), hashlib.sha256(data).hexdigest()]


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.endswith(".skq")])
def test_array(backend, name):
    with load(STORED / name, mmap=True) as q:
        assert summary(q.dequantize()) == EXPECTED[name]
        assert name.startswith(next(iter(q.params)))


def test_pickle():
    q = pickle.loads((STORED / "rtol.pickle").read_bytes())
    assert summary(q.dequantize()) == EXPECTED["rtol.pickle"]


@pytest.mark.parametrize("name", STORES)
def test_zarr_store(backend, name):
    assert summary(zarr.open_array(STORED / name, mode="r")[:]) == EXPECTED[name]


@pytest.mark.parametrize("name", [name for name in STORES if name != "bits.zarr"])
def test_appending_leaves_a_bounded_stores_values_where_they_are(tmp_path, rng, name):
    """They lie on levels that follow from the tolerance, so those levels must never change."""
    stored = zarr.open_array(shutil.copytree(STORED / name, tmp_path / "copy"))
    before = stored[:]
    stored.append(rng.uniform(before.min(), before.max(), (1, 20, 33)).astype(before.dtype))
    assert_array_equal(stored[:7], before)
