"""Codes and packed rows of mixed widths, beside a quantizer of its own for each column."""

import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal

from skquant import (
    BudgetQuantizer,
    LloydMaxQuantizer,
    ModelMismatchWarning,
    SplineCompandingQuantizer,
)
from skquant._kernels.dispatch import kernels

pytestmark = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")


@pytest.fixture
def X(rng):
    deviations = 2.0 ** np.array([3, -4, 9, 0, 3, 5, -9, 1, 3, 0, 6])
    return rng.normal(10, deviations, (600, 11))


def column_by_column(Quantizer, X, bits, missing):
    """The codes and their values."""
    codes, values = np.zeros(X.shape, int), np.empty_like(X)
    for i, n_levels in enumerate(2**bits - (missing == "encode")):
        if n_levels == 1:
            codes[:, i], values[:, i] = np.isnan(X[:, i]), np.nanmean(X[:, i]) + 0 * X[:, i]
        else:
            quantizer = Quantizer(n_levels, handle_missing=missing).fit(X[:, [i]])
            codes[:, [i]] = quantizer.transform(X[:, [i]])
            values[:, [i]] = quantizer.inverse_transform(codes[:, [i]])
    return codes, values


def pack(codes, bits):
    fields = [column[:, None] >> np.arange(n) & 1 for column, n in zip(codes.T, bits, strict=True)]
    return np.packbits(np.hstack(fields), axis=1, bitorder="little")


@pytest.mark.parametrize(("row_bits", "dtype"), [(21, np.uint8), (45, np.uint16)])
@pytest.mark.parametrize("missing", ["error", "encode"])
def test_each_column_is_coded_as_on_its_own(Quantizer, backend, X, row_bits, dtype, missing):
    if missing == "encode":
        X[::7, ::2] = np.nan
    quantizer = BudgetQuantizer(row_bits, quantizer=Quantizer(handle_missing=missing)).fit(X)
    assert (quantizer.bits_.sum(), quantizer.bits_.min()) == (row_bits, missing == "encode")
    codes, values = column_by_column(Quantizer, X, quantizer.bits_, missing)
    for output, expected in [
        ("codes", codes.astype(dtype)),
        ("packed", pack(codes, quantizer.bits_)),
    ]:
        assert_array_equal(quantizer.set_params(output=output).transform(X), expected, strict=True)
        assert_allclose(quantizer.inverse_transform(expected), values, rtol=1e-9)
    decoded = quantizer.inverse_transform([row.tobytes() for row in expected])
    assert_array_equal(quantizer.set_params(output="values").transform(X), decoded, strict=True)


@pytest.mark.parametrize("output", ["codes", "values", "packed"])
@pytest.mark.parametrize("size", [8, 100, 1 << 19])
def test_layouts_pieces_and_threads(monkeypatch, X, relayout, output, size):
    X = X[:30].astype(np.float32)
    quantizer = BudgetQuantizer(30, output=output).fit(X)
    coded = quantizer.transform(X)
    decoded, score = quantizer.inverse_transform(coded), quantizer.score(X)
    monkeypatch.setattr(kernels, "values_per_call", size)
    quantizer.set_params(n_jobs=2)
    assert_array_equal(quantizer.transform(relayout(X)), coded, strict=True)
    assert_array_equal(quantizer.inverse_transform(relayout(coded)), decoded)
    assert quantizer.score(relayout(X)) == score


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("output", ["codes", "packed"])
def test_equal_widths_give_the_inner_quantizers_result(monkeypatch, X, order, output):
    monkeypatch.setattr(kernels, "values_per_call", 1000)
    X, options = np.asarray(X, order=order), {"output": output}
    budget = BudgetQuantizer(33, feature_weights="inverse_variance", **options).fit(X)
    plain = SplineCompandingQuantizer(8, **options).fit(X)
    coded = plain.transform(X)
    assert_array_equal(budget.transform(X), coded, strict=True)
    assert_array_equal(budget.inverse_transform(coded), plain.inverse_transform(coded))
    assert budget.score(X) == pytest.approx(plain.score(X))


@pytest.mark.parametrize("dtype", [np.int16, np.int64, np.float16])
def test_other_input_types(X, dtype):
    X = X.astype(dtype)
    quantizer = BudgetQuantizer(30).fit(X)
    assert_array_equal(quantizer.transform(X), quantizer.transform(X.astype(np.float64)))
    assert quantizer.score(X) == pytest.approx(quantizer.score(X.astype(np.float64)), abs=1e-4)


@pytest.mark.parametrize("output", ["codes", "values", "packed"])
@pytest.mark.parametrize("chunks", [(250, 11), ((1, 0, 599), (3, 0, 7, 1))])
def test_dask(X, output, chunks):
    lazy, plain = da.from_array(X, chunks), BudgetQuantizer(30, output=output).fit(X)
    quantizer = BudgetQuantizer(30, output=output).fit(lazy)
    coded = quantizer.transform(lazy)
    assert_allclose(coded.compute(), plain.transform(X), strict=False)
    decoded = quantizer.inverse_transform(coded.rechunk((200, 2))).compute()
    assert_allclose(decoded, plain.inverse_transform(plain.transform(X)))
    assert quantizer.score(lazy) == pytest.approx(plain.score(X))
    with pytest.raises(ValueError, match="Fit on a sample"):
        BudgetQuantizer(quantizer=LloydMaxQuantizer()).fit(lazy)


def test_pickle_and_skops(Quantizer, X):
    quantizer = BudgetQuantizer(30, quantizer=Quantizer()).fit(X)
    saved = skops.io.dumps(quantizer)
    trusted = skops.io.get_untrusted_types(data=saved)
    assert not any("._" in name for name in trusted)
    for loaded in (pickle.loads(pickle.dumps(quantizer)), skops.io.loads(saved, trusted)):
        assert_array_equal(loaded.transform(X), quantizer.transform(X))
        assert loaded.score(X) == quantizer.score(X)


@pytest.mark.parametrize("name", ["spline", "lloyd_max"])
def test_stored_pickles_and_rows_still_open(backend, name):
    """The files are never regenerated. `expected.npz` holds what each gave when written."""
    folder = Path(__file__).parents[1] / "stored" / "budget"
    quantizer = pickle.loads((folder / f"{name}.pickle").read_bytes())
    with np.load(folder / "expected.npz") as stored:
        X, rows = stored["X"], stored[f"{name}_rows"]
        assert_array_equal(quantizer.transform(X), rows, strict=True)
        assert_array_equal(quantizer.inverse_transform(rows), stored[f"{name}_values"], strict=True)
        assert quantizer.score(X) == pytest.approx(stored[f"{name}_score"])


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_feature_with_no_bits_is_still_checked(backend, X, value):
    quantizer = BudgetQuantizer(20).fit(X)
    assert quantizer.bits_[6] == 0
    X[99, 6] = value
    with pytest.raises(ValueError, match=r"NaN|infinity"):
        quantizer.transform(X)


def test_an_empty_column_takes_the_missing_code(Quantizer, X):
    X = pd.DataFrame(X[:, [0, 2, 3]], columns=list("abc"))
    quantizer = BudgetQuantizer(9, quantizer=Quantizer(handle_missing="encode"))
    with pytest.warns(ModelMismatchWarning, match="Column 'b' has nothing to fit"):
        quantizer.fit(X.assign(b=np.nan))
    assert (quantizer.bits_[1], set(quantizer.transform(X)[:, 1])) == (1, {1})
    others = BudgetQuantizer(8, quantizer=quantizer.quantizer).fit(X[["a", "c"]])
    assert quantizer.score(X) == pytest.approx(others.score(X[["a", "c"]]))


@pytest.mark.parametrize(
    ("output", "rows", "message"),
    [
        ("codes", [[0, 1, 0]], "from 0 to 0"),
        ("codes", np.uint8([[4, 0, 0]]), "from 0 to 3"),
        ("codes", np.uint32([[0, 0, 256]]), "from 0 to 127"),
        ("codes", [[0, 0, -1]], "from 0 to 127"),
        ("packed", [[0]], "3 features of 9 bits in all pack into 2 bytes"),
        ("packed", [[0, 2]], "bits set after the last code"),
    ],
)
def test_foreign_codes_are_refused(output, rows, message):
    inner = SplineCompandingQuantizer(variance=[1, 0, 600])
    quantizer = BudgetQuantizer(9, quantizer=inner, output=output).fit()
    assert quantizer.bits_.tolist() == [2, 0, 7]
    with pytest.raises(ValueError, match=message):
        quantizer.inverse_transform(rows)
