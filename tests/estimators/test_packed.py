"""``output="packed"``, beside the plain codes."""

import pickle
from functools import partial

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from skquant import LloydMaxQuantizer, SplineCompandingQuantizer, sqnr
from skquant._kernels.dispatch import kernels

pytestmark = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")


@pytest.fixture
def X(rng):
    return rng.normal(np.arange(21), 1, (70, 21))


def with_both_outputs(quantizer):
    return pickle.loads(pickle.dumps(quantizer)).set_params(output="packed"), quantizer


def pack(codes, width):
    bits = (codes[..., None] >> np.arange(width) & 1).reshape(len(codes), -1)
    return np.packbits(bits, axis=1, bitorder="little")


def assert_packs(quantizer, X, width):
    packer, plain = with_both_outputs(quantizer)
    codes, packed = plain.transform(X), packer.transform(X)
    assert_array_equal(packed, pack(codes, width), strict=True)
    assert_array_equal(
        packer.inverse_transform(packed), plain.inverse_transform(codes), strict=True
    )


@pytest.mark.parametrize("width", range(1, 18))
def test_every_width(Quantizer, X, width):
    if Quantizer is SplineCompandingQuantizer:  # any fit will do, so take a quick one
        Quantizer = partial(Quantizer, knots=[0, 3], mean=np.arange(21), variance=1)
    if width < 17:
        assert_packs(Quantizer(2**width).fit(X), X * 1.1, width)
    if width > 1:
        X[::3, ::2] = np.nan
        assert_packs(Quantizer(2 ** (width - 1), handle_missing="encode").fit(X), X, width)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("size", [16, 64, 1024])
@pytest.mark.parametrize(("n_levels", "width"), [(2, 1), (5, 3), (300, 9)])
def test_pieces_and_threads(Quantizer, backend, monkeypatch, X, order, size, n_levels, width):
    quantizer = Quantizer(n_levels, n_jobs=2).fit(X)
    monkeypatch.setattr(kernels, "values_per_call", size)
    assert_packs(quantizer, np.asarray(X[:20], order=order), width)


def test_layouts_and_types_of_the_rows(X, relayout):
    quantizer = SplineCompandingQuantizer(8, output="packed").fit(X)
    packed = quantizer.transform(X)
    assert_array_equal(quantizer.transform(relayout(X)), packed)
    for rows in (packed, packed.astype(np.uint16), packed.astype(int), packed - 1e-9):
        decoded = quantizer.inverse_transform(relayout(rows))
        assert_array_equal(decoded, quantizer.inverse_transform(packed))


def test_the_first_code_takes_the_low_half_of_a_byte():
    quantizer = LloydMaxQuantizer(16, output="packed").fit(np.tile(np.arange(16)[:, None], 3))
    assert quantizer.transform([[1, 10, 15]]).tobytes() == b"\xa1\x0f"


@pytest.mark.parametrize("n_features", [64, 65])
def test_faiss_decodes_and_searches_rows_of_unit_vectors(rng, n_features):
    faiss = pytest.importorskip("faiss")
    vectors = rng.normal(size=(500, n_features)).astype(np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    quantizer = SplineCompandingQuantizer(16, variance=1 / n_features, output="packed").fit()
    index = faiss.IndexScalarQuantizer(n_features, faiss.ScalarQuantizer.QT_4bit_tqmse)
    index.train(vectors)
    index.add_sa_codes(quantizer.transform(vectors))
    assert sqnr(vectors, index.reconstruct_n()) > 20
    assert index.search(vectors[:50], 1)[1].ravel().tolist() == list(range(50))


@pytest.mark.parametrize("chunks", [(30, 21), (30, 5), ((1, 0, 69), (9, 0, 8, 4))])
@pytest.mark.parametrize("n_levels", [2, 8, 256, 1000])
def test_dask(Quantizer, X, chunks, n_levels):
    quantizer = Quantizer(n_levels, output="packed").fit(X)
    lazy, packed = quantizer.transform(da.from_array(X, chunks)), quantizer.transform(X)
    assert (lazy.shape, lazy.dtype) == (packed.shape, np.uint8)
    assert_array_equal(lazy.compute(), packed, strict=True)
    for rows in (lazy, da.from_array(packed, (40, 2))):
        decoded = quantizer.inverse_transform(rows)
        assert decoded.shape == X.shape
        assert_array_equal(decoded.compute(), quantizer.inverse_transform(packed), strict=True)


def test_dask_with_unknown_row_counts(X):
    quantizer, lazy = (
        SplineCompandingQuantizer(8, output="packed").fit(X),
        da.from_array(X, (30, 5)),
    )
    decoded = quantizer.inverse_transform(quantizer.transform(lazy[lazy[:, 0] > 0])).compute()
    assert_array_equal(decoded, quantizer.inverse_transform(quantizer.transform(X[X[:, 0] > 0])))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_names_and_score(Quantizer, X, library):
    X = pd.DataFrame(X[:, :3], columns=list("abc"))
    packer, plain = with_both_outputs(Quantizer().fit(X))
    packed = packer.set_output(transform=library).transform(X)
    names = [f"{Quantizer.__name__.lower()}{i}" for i in range(2)]
    assert list(packed.columns) == list(packer.get_feature_names_out()) == names
    assert_array_equal(
        packer.inverse_transform(packed), plain.inverse_transform(plain.transform(X))
    )
    assert packer.score(X) == plain.score(X)
    with pytest.raises(ValueError, match="in order"):
        packer.inverse_transform(packed[names[::-1]])


def test_the_number_of_features_is_never_guessed(X):
    quantizer = SplineCompandingQuantizer(variance=1, output="packed").fit()
    assert quantizer.set_output(transform="pandas").transform(X).shape == (70, 11)
    with pytest.raises(ValueError, match=r"number of features.*per feature"):
        quantizer.inverse_transform(quantizer.transform(X))
    assert_packs(SplineCompandingQuantizer(variance=np.ones(21)).fit(), X, 4)
    assert_packs(SplineCompandingQuantizer(512, variance=1).fit(), X, 9)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 0, 0]], "3 features at 4 bits pack into 2 bytes"),
        ([[0, 16]], "bits set after the last code"),
        ([[12, 0]], "from 0 to 11"),
        ([[-1, 0]], "from 0 to 255"),
        (np.uint16([[256, 0]]), "from 0 to 255"),
        ([[2.5, 0]], "from 0 to 255"),
    ],
)
def test_foreign_rows_are_refused(Quantizer, X, rows, message):
    with pytest.raises(ValueError, match=message):
        Quantizer(12, output="packed").fit(X[:, :3]).inverse_transform(rows)


STORES = {
    "list": list,
    "bytearrays": lambda rows: tuple(map(bytearray, rows)),
    "memoryviews": lambda rows: list(map(memoryview, rows)),
    "one string": b"".join,
    "cursor": lambda rows: [(row,) for row in rows],
    "objects": lambda rows: np.array(rows, object),
    "fixed strings": np.array,
    "void": lambda rows: np.array(rows, f"V{len(rows[0])}"),
    "pandas": pd.Series,
    "pandas frame": lambda rows: pd.DataFrame({"row": rows}),
    "polars": pl.Series,
    "polars frame": lambda rows: pl.DataFrame({"row": rows}),
    "arrow": lambda rows: pa.array(rows, pa.binary(len(rows[0]))),
    "arrow table": lambda rows: pa.table({"row": rows}),
}


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("n_features", [2, 21])
def test_rows_as_byte_strings(Quantizer, X, store, n_features):
    quantizer = Quantizer(output="packed").fit(X[:, :n_features])
    packed = quantizer.transform(np.vstack([X - 99, X])[:, :n_features])  # some end in zeros
    stored = STORES[store]([row.tobytes() for row in packed])
    assert_array_equal(quantizer.inverse_transform(stored), quantizer.inverse_transform(packed))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([b"\1\1", b"\1"], "1 to 2 bytes"),
        ([b"\1\1", None], "row 1 is None"),
        ([b"\1\1\1"], "pack into 2 bytes"),
        (b"\1\1\1", "not whole rows of 2"),
        (["ab"], "strings"),
    ],
)
def test_wrong_byte_strings_are_refused(X, rows, message):
    with pytest.raises(ValueError, match=message):
        SplineCompandingQuantizer(output="packed").fit(X[:, :3]).inverse_transform(rows)


@pytest.mark.parametrize("output", ["codes", "values"])
def test_a_devices_message_decodes_whatever_the_output(g, output):
    X = g[:, :1].repeat(4, axis=1)
    quantizer = SplineCompandingQuantizer(16, output="packed").fit(X)
    rows = quantizer.transform(X[:3])
    expected = quantizer.inverse_transform(rows)
    with pytest.raises(ValueError, match=r"pass X\.tobytes"):
        quantizer.inverse_transform(rows.ravel())
    quantizer.set_params(output=output)
    assert_array_equal(quantizer.inverse_transform(rows.tobytes()), expected)
    with pytest.raises(ValueError, match="For packed rows, set output='packed'"):
        quantizer.inverse_transform(rows)
