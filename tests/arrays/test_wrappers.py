"""A QuantizedArray inside Dask and xarray, and its pickles there and elsewhere."""

import copy
import pickle

import cloudpickle
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from dask.base import tokenize
from distributed import Client
from distributed.protocol import pickle as dask_pickle
from numpy.testing import assert_array_equal

from skquant import load, load_arrays, quantize, save_arrays

X = np.random.default_rng(0).standard_normal((1000, 400))
Q, OTHER = quantize(X), quantize(X[::-1])


@pytest.fixture(params=["array", "archive"])
def mapped(request, tmp_path):
    """Saves an array under one and the same path, and maps it."""

    def save_and_map(q):
        if request.param == "array":
            q.save(tmp_path / "x")
            return load(tmp_path / "x", mmap=True)
        save_arrays(tmp_path / "x", {"first": np.arange(5), "q": q})
        return load_arrays(tmp_path / "x", mmap=True)["q"]

    return save_and_map


def wrapped(q):
    da.from_array(q)
    return q


@pytest.mark.parametrize("mode", [{"bits": 4}, {"max_error": 0.1}])
def test_dask_and_xarray_wrap_it(mode):
    q = quantize(X, **mode)
    lazy, whole = da.from_array(q, chunks=(300, 150)), q.dequantize()
    assert_array_equal(lazy[[700, 3], 5::7].compute(), whole[[700, 3], 5::7], strict=True)
    for data in (q, lazy):
        assert_array_equal(xr.DataArray(data, dims=["a", "b"]).isel(b=3), whole[:, 3])


def test_tokens_follow_the_contents(mapped):
    assert tokenize(Q) == tokenize(quantize(X)) != tokenize(OTHER)
    assert tokenize(mapped(Q)) == tokenize(mapped(Q)) != tokenize(mapped(OTHER))


def test_a_users_pickle_is_whole(mapped, tmp_path):
    q = wrapped(mapped(Q))
    pickles = [pickle.dumps(q, protocol) for protocol in (0, 2, 5)] + [cloudpickle.dumps(q)]
    copies = [copy.copy(q), copy.deepcopy(q)]
    q.close()
    (tmp_path / "x").unlink()
    assert {found.tobytes() for found in [*map(pickle.loads, pickles), *copies]} == {Q.tobytes()}


def test_an_ordinary_task_gets_the_bytes(mapped, tmp_path):
    q = mapped(Q)
    tokenize(q)
    sent = dask_pickle.dumps(q)
    (tmp_path / "x").unlink()
    assert dask_pickle.loads(sent).tobytes() == Q.tobytes()


def test_dask_sends_an_address_that_stays_one(mapped):
    sent = dask_pickle.dumps(wrapped(mapped(Q)))
    forwarded = dask_pickle.dumps(dask_pickle.loads(sent))
    assert max(len(sent), len(forwarded)) < 1000
    assert pickle.loads(pickle.dumps(dask_pickle.loads(forwarded))).tobytes() == Q.tobytes()


def test_a_file_replaced_after_sending_is_refused(mapped, tmp_path):
    sent = dask_pickle.dumps(wrapped(mapped(Q)))
    mapped(OTHER)
    with pytest.raises(ValueError, match="was replaced"):
        dask_pickle.loads(sent)[0]
    (tmp_path / "x").unlink()
    with pytest.raises(FileNotFoundError, match="without mmap"):
        dask_pickle.loads(sent)[0]


def test_a_file_replaced_before_sending_is_sent_whole(mapped):
    q = wrapped(mapped(Q))
    mapped(OTHER)
    assert dask_pickle.loads(dask_pickle.dumps(q)).tobytes() == Q.tobytes()


def test_a_cluster_reads_the_file_itself(tmp_path, monkeypatch, on_loopback):
    Q.save(tmp_path / "x")
    q = load(tmp_path / "x", mmap=True)
    lazy = da.from_array(q, chunks=(250, 400), inline_array=True)
    with Client(n_workers=1, threads_per_worker=1, set_as_default=False, **on_loopback) as client:
        monkeypatch.setattr(type(q), "tobytes", lambda _: pytest.fail("The bytes were sent."))
        assert_array_equal(lazy.compute(scheduler=client), Q.dequantize())
        assert_array_equal(lazy[0].compute(scheduler="processes", num_workers=1), Q[0])
        assert_array_equal(q.to_dask(500).compute(scheduler=client), Q.dequantize())
        monkeypatch.undo()
        # What a task pickles for itself may be kept.
        kept = client.submit(lambda sent: pickle.dumps(sent), q).result()
        assert len(kept) > Q.nbytes
