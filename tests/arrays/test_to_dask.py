"""`QuantizedArray.to_dask`."""

import os
import pickle
import subprocess
import sys
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from skquant import load, load_arrays, quantize, save_arrays
from skquant._arrays import dask_callers
from skquant._arrays.variable_rate.decoder import VariableRateDecoder

X = np.random.default_rng(0).standard_normal((2100, 384), np.float32)
Q, TILED = quantize(X), quantize(np.indices((1101, 2051), np.float32).sum(0) % 7, max_error=0)
VERSION1 = load(Path(__file__).parents[1] / "stored" / "v1" / "two_pages.skq")

OPENED_TWICE = """
import pickle, sys, dask.array as da, numpy as np, skquant
from numpy.testing import assert_array_equal
assert hasattr(da.Array, "expr") == (sys.argv[2] == "True")
whole, kept = skquant.load(sys.argv[1]).dequantize(), []
for _ in range(2):
    with skquant.load(sys.argv[1], mmap=True) as q:
        kept += [da.from_array(q), da.from_array(q, name=False), lazy := q.to_dask((500, 100))]
        for wrapper in kept[-3:]:
            assert_array_equal(wrapper.compute(), whole)
            assert_array_equal(wrapper.rechunk(700)[3:900].compute(), whole[3:900])
    sent = pickle.dumps(-lazy)
    assert len(sent) < q.nbytes / 20
    assert_array_equal(pickle.loads(sent).compute(), -whole)
"""


@pytest.fixture(params=["array", "archive"])
def mapped(request, tmp_path):
    if request.param == "array":
        Q.save(tmp_path / "x")
        return load(tmp_path / "x", mmap=True)
    save_arrays(tmp_path / "x", {"first": np.arange(5), "q": Q})
    return load_arrays(tmp_path / "x", mmap=True)["q"]


@pytest.mark.parametrize("chunks", ["auto", "100kB", 700, -1, {0: "auto"}, {-1: 300, 0: "1MB"}])
@pytest.mark.parametrize("q", [Q, TILED, VERSION1], ids=["pages", "tiles", "version 1"])
def test_the_values_are_right(q, chunks):
    assert_array_equal(q.to_dask(chunks).compute(), q.dequantize(), strict=True)


@pytest.mark.parametrize("mode", [{"bits": 4}, {"max_error": 0}])
@pytest.mark.parametrize("shape", [(), (0, 3), (3, 0), (2, 3, 5)])
def test_small_shapes(shape, mode):
    q = quantize(np.full(shape, 1 + 2j), **mode)
    assert_array_equal(np.asarray(q.to_dask("64B")), q.dequantize(), strict=True)


def test_chunks_that_are_given_are_kept():
    assert Q.to_dask((1000, 200)).chunks == ((1000, 1000, 100), (200, 184))
    assert TILED.to_dask(("1MB", 2000)).chunks[1] == (2000, 51)
    for wrong in [(1, 2, 3), {2: 5}, "large"]:
        with pytest.raises(ValueError, match=r"(?i)chunks|large"):
            Q.to_dask(wrong)


def test_chunks_end_with_pages():
    with dask.config.set({"array.chunk-size": "2MiB"}):
        assert Q.to_dask().chunks == ((1024, 1024, 52), (384,))  # 512 rows are three pages
    odd_rows = quantize(X.ravel()[: 800 * 1001].reshape(800, 1001))
    assert odd_rows.to_dask("1.2MB").chunks[0] == (256, 256, 256, 32)  # whole groups, at least
    long_rows = quantize(X.reshape(2, -1)).to_dask("600kB").chunks
    assert (long_rows[0], list(accumulate(long_rows[1]))[:2]) == ((1, 1), [2**17, 2**18])


@pytest.mark.parametrize("chunks", ["1kB", "3MB", "5MB"])
def test_each_tile_is_decoded_once(monkeypatch, chunks):
    numbers, decode_tile = [], VariableRateDecoder.decode_tile

    def recording(self, number, out):
        numbers.append(number)
        decode_tile(self, number, out)

    monkeypatch.setattr(VariableRateDecoder, "decode_tile", recording)
    lazy = TILED.to_dask(chunks)
    lazy.compute()
    assert sorted(numbers) == list(range(max(numbers) + 1))
    assert 1 < lazy.npartitions <= len(numbers)


def test_the_path_travels_without_a_look_at_the_stack(mapped, monkeypatch):
    monkeypatch.delattr(dask_callers, "inspect")
    with mapped:
        lazy = xr.DataArray(mapped.to_dask("1MB"))
        assert len(pickle.dumps(mapped)) > Q.nbytes  # a user's pickle of the array stays whole
    forwarded = pickle.dumps(pickle.loads(pickle.dumps(lazy)))
    assert len(forwarded) < Q.nbytes / 20
    assert b"skquant._" not in forwarded
    for found in (lazy, pickle.loads(forwarded)):
        assert_array_equal(found, Q.dequantize())


def test_a_replaced_file_never_gives_other_values(mapped, tmp_path):
    lazy = mapped.to_dask()
    sent_before = pickle.dumps(lazy)
    quantize(-X).save(tmp_path / "x")
    assert_array_equal(pickle.loads(pickle.dumps(lazy)), Q.dequantize())
    with pytest.raises(ValueError, match="was replaced"):
        pickle.loads(sent_before).compute()


def test_names_follow_the_contents():
    assert Q.to_dask().name == quantize(X).to_dask().name != quantize(-X).to_dask().name


def test_opened_wrapped_and_closed_twice(tmp_path, monkeypatch):
    Q.save(tmp_path / "x")
    monkeypatch.setattr(sys, "argv", ["", tmp_path / "x", "False"])
    exec(OPENED_TWICE, {})


def test_opened_wrapped_and_closed_twice_under_the_planner(tmp_path):
    """In a new process, as the planner can only be switched on before Dask's arrays are loaded."""
    if not find_spec("dask.array._array_expr"):
        pytest.skip("this Dask has no planner for arrays")
    Q.save(tmp_path / "x")
    command = [sys.executable, "-c", OPENED_TWICE, tmp_path / "x", "True"]
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run(command, env=environment, check=True)
