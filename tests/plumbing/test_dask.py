import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from run_length import rounds

from skquant import LloydMaxQuantizer, SplineCompandingQuantizer, design, quantize, sqnr

# The last has enough blocks to be merged in two rounds.
CHUNKS = [(250, 5), ((1, 0, 599, 400), (2, 0, 3)), (55, 4)]


@pytest.fixture(scope="module")
def client(on_loopback):
    n_workers = rounds(1, long=2)  # Each takes seconds to start.
    with (
        LocalCluster(n_workers=n_workers, threads_per_worker=1, **on_loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def on_cluster(client):
    with dask.config.set(scheduler=client):
        yield


@pytest.fixture
def X(rng):
    X = rng.normal([0, 1e9, -3, 7, 0.1], [1, 2, 1e-3, 50, 0], (1000, 5))
    X[rng.random(X.shape) < 0.05] = np.nan
    return X


def counted(X, chunks, reads):
    def read(block):
        reads.append(block.shape)
        return block

    return da.from_array(X, chunks).map_blocks(read, meta=np.empty((0, 0), X.dtype))


@pytest.mark.usefixtures("on_cluster")
@pytest.mark.parametrize("weights_as", [None, np.asarray, lambda w: da.from_array(w, 333)])
@pytest.mark.parametrize("chunks", CHUNKS)
def test_statistics_on_a_cluster(X, rng, chunks, weights_as):
    weights = rng.integers(0, 3, len(X)) if weights_as else None
    lazy, lazy_weights = da.from_array(X, chunks), weights_as and weights_as(weights)
    local = SplineCompandingQuantizer(handle_missing="encode").fit(X, sample_weight=weights)
    remote = SplineCompandingQuantizer(handle_missing="encode").fit(
        lazy, sample_weight=lazy_weights
    )
    assert_allclose(remote.mean_, local.mean_, rtol=1e-12)
    assert_allclose(remote.scale_, local.scale_, rtol=1e-12)
    score = local.score(lazy, sample_weight=lazy_weights)
    assert score == pytest.approx(local.score(X, sample_weight=weights), rel=1e-12)


@pytest.mark.usefixtures("on_cluster")
@pytest.mark.parametrize("chunks", [*CHUNKS[:2], (400, 4)])
@pytest.mark.parametrize("Quantizer", [SplineCompandingQuantizer, LloydMaxQuantizer])
def test_codes_on_a_cluster(Quantizer, X, chunks):
    quantizer = Quantizer(256, handle_missing="encode").fit(X)
    codes = quantizer.transform(da.from_array(X, chunks))
    values = quantizer.inverse_transform(codes)
    assert (codes.dtype, values.dtype) == (np.uint16, np.float64)
    assert_array_equal(codes.compute(), quantizer.transform(X), strict=True)
    assert_array_equal(values.compute(), quantizer.inverse_transform(quantizer.transform(X)))


@pytest.mark.usefixtures("on_cluster")
@pytest.mark.parametrize("axis", [None, 0, 1])
@pytest.mark.parametrize("chunks", CHUNKS[:2])
def test_sqnr_on_a_cluster(X, chunks, axis):
    lazy, expected = da.from_array(X, chunks), sqnr(X, X.round(1), axis=axis)
    assert_allclose(sqnr(lazy, X.round(1), axis=axis), expected, rtol=1e-12)
    assert_allclose(sqnr(lazy, lazy.round(1).rechunk(400), axis=axis), expected, rtol=1e-12)


def test_each_chunk_is_read_once_and_only_when_needed(X):
    reads = []
    lazy = counted(X.astype(np.float32), (250, 5), reads)
    with dask.config.set(scheduler="sync"):
        quantizer = SplineCompandingQuantizer(handle_missing="encode", output="values").fit(lazy)
        values = quantizer.transform(lazy)
        assert (values.dtype, values.chunks, reads) == (np.float32, lazy.chunks, [(250, 5)] * 4)
        sqnr(lazy, values)
        quantizer.score(lazy)
    assert len(reads) == 12


def test_a_lazy_result_belongs_to_the_fit_that_made_it(g):
    lazy, quantizer = da.from_array(g, 300), SplineCompandingQuantizer(8).fit(g)
    first = quantizer.transform(lazy)
    second = quantizer.set_params(n_levels=4).fit(g).transform(lazy)
    assert dask.compute(first.max(), second.max()) == (7, 3)


def test_unknown_row_counts_and_masked_chunks(g):
    lazy = da.from_array(g, 300)
    kept = g[g[:, 0] > -2]
    for X in (lazy[lazy[:, 0] > -2], da.ma.masked_less_equal(lazy, -2)):
        quantizer = SplineCompandingQuantizer(handle_missing="encode").partial_fit(X)
        assert_allclose(quantizer.scale_, kept.std())
        codes = np.asarray(quantizer.transform(X).compute())
        assert_array_equal(codes[codes < 16], quantizer.transform(kept).ravel())


def test_bad_values_are_refused(X):
    with pytest.raises(ValueError, match="NaN"):
        SplineCompandingQuantizer().fit(da.from_array(X))
    with pytest.raises(ValueError, match="NaN"):
        SplineCompandingQuantizer(variance=1).fit().transform(da.from_array(X)).compute()
    rows, weights = da.arange(8).reshape(4, 2), da.ones(4)
    with pytest.raises(ValueError, match="3 rows has 4"):
        SplineCompandingQuantizer().fit(rows[rows[:, 0] > 0], sample_weight=weights[weights > 0])
    with pytest.raises(ValueError, match="non-negative"):
        SplineCompandingQuantizer().fit(da.ones((4, 2)), sample_weight=-da.ones(4))


def test_what_would_gather_the_array_is_refused():
    with pytest.raises(TypeError, match="Fit on a sample"):
        LloydMaxQuantizer().fit(da.ones((4, 2)))
    with pytest.raises(TypeError, match="QuantizeCodec"):
        quantize(da.ones(4))
    with pytest.raises(TypeError, match="gathered"):
        design.uniform(4).encode(da.ones(4))
    with pytest.raises(TypeError, match=r"\.data of an xarray"):
        sqnr(xr.DataArray(da.ones(4)), np.ones(4))
