"""A netCDF file that the filter wrote, in each of its modes, still gives the same bits."""

import hashlib
import json
from pathlib import Path

import h5py
import pytest

import skquant.hdf5  # noqa: F401

STORED = Path(__file__).parents[1] / "stored" / "v3"
EXPECTED = json.loads((STORED / "expected.json").read_text())


@pytest.mark.parametrize("mode", ["bits", "max_error", "rtol"])
def test_variable(mode):
    with h5py.File(STORED / "filter.nc") as file:
        values = file[mode][:]
    digest = hashlib.sha256(values.astype("<f4").tobytes()).hexdigest()
    assert [str(values.dtype), list(values.shape), digest] == EXPECTED[f"filter.nc/{mode}"]
