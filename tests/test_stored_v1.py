"""What earlier versions stored still opens, and gives the same results.

The files in stored/ are never regenerated. `expected.npz` holds what each gave when written.
"""

import io
import pickle
import shutil
from pathlib import Path

import joblib
import numpy as np
import pytest
import skops.io
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skquant import LloydMaxQuantizer, SplineCompandingQuantizer, load, quantize, sqnr

STORED = Path(__file__).parent / "stored" / "v1"
ARRAYS = [
    "float16",
    "float32",
    "float64_offset",
    "complex64",
    "int16_fill",
    "two_pages",
    "scalar",
    "empty",
]
ESTIMATORS = ["spline", "spline_paper_without_data", "spline_laplace_streamed", "lloyd_max"]


@pytest.fixture(scope="module")
def expected():
    with np.load(STORED / "expected.npz") as arrays:
        return dict(arrays)


def unpickle(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("mmap", [False, True])
@pytest.mark.parametrize("name", ARRAYS)
def test_array(backend, expected, name, mmap):
    decoded = load(STORED / f"{name}.skq", mmap=mmap).dequantize()
    if name == "two_pages":
        decoded = decoded[::97]
    assert_array_equal(decoded, expected[name], strict=True)


def test_zarr_store(backend, expected):
    assert_array_equal(
        zarr.open_array(STORED / "array.zarr", mode="r")[:], expected["zarr"], strict=True
    )


@pytest.mark.parametrize("mmap", [False, True])
@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_keeps_its_bytes(tmp_path, name, mmap):
    q, original = load(STORED / f"{name}.skq", mmap=mmap), (STORED / f"{name}.skq").read_bytes()
    q.save(tmp_path / "copy.skq")
    assert (
        (tmp_path / "copy.skq").read_bytes() == pickle.loads(pickle.dumps(q)).tobytes() == original
    )
    assert q.params == {"bits": original[12], "block_size": original[13]}


def test_a_stored_zarr_array_can_be_appended_to(tmp_path, expected):
    old = expected["zarr"]
    stored = zarr.open_array(shutil.copytree(STORED / "array.zarr", tmp_path / "copy"), mode="r+")
    stored.append(old)
    whole = len(old) // stored.chunks[0] * stored.chunks[0]
    assert_array_equal(stored[:whole], old[:whole])
    both, present = np.r_[old, old], np.isfinite(np.r_[old, old])
    assert_array_equal(np.isfinite(stored[:]), present)
    assert sqnr(both[present], stored[:][present]) > 6 * stored.serializer.bits - 5


@pytest.mark.parametrize("name", ESTIMATORS)
def test_estimator(backend, expected, name):
    quantizer, codes = unpickle(name), expected[f"{name}_codes"]
    assert_array_equal(quantizer.transform(expected["X"]), codes, strict=True)
    assert_array_equal(quantizer.inverse_transform(codes), expected[f"{name}_values"], strict=True)


def test_a_stored_stream_goes_on(expected):
    quantizer = unpickle("spline_laplace_streamed").partial_fit(expected["X"][20:])
    assert_allclose(quantizer.scale_, np.nanstd(expected["X"], axis=0))


def test_other_pickles(backend, expected):
    codebook, array = unpickle("scaled_codebook"), unpickle("array")
    assert_array_equal(codebook.encode(expected["X"][:, 0]), expected["scaled_codebook_codes"])
    assert codebook.sqnr() == pytest.approx(18.13, abs=0.01)
    assert_array_equal(array.dequantize(), expected["float32"])
    assert unpickle("spline_paper_without_data").codebook_.asymptotic_sqnr() == pytest.approx(
        19.8172, abs=0.01
    )


@pytest.fixture(
    params=[
        SplineCompandingQuantizer(),
        SplineCompandingQuantizer(distribution=stats.t(9)),
        LloydMaxQuantizer(),
    ]
)
def fitted(request, g):
    request.param.fit(g).transform(g)
    return request.param


def test_pickles_name_only_public_classes(fitted, g):
    class PublicOnly(pickle.Unpickler):
        def find_class(self, module, name):
            assert module in ("skquant", "skquant.design") or module.startswith(("numpy", "scipy"))
            return super().find_class(module, name)

    assert_array_equal(
        PublicOnly(io.BytesIO(pickle.dumps(fitted))).load().transform(g), fitted.transform(g)
    )
    assert b"skquant._" not in pickle.dumps(quantize(g))


def test_joblib(fitted, g, tmp_path):
    joblib.dump(fitted, tmp_path / "model")
    assert_array_equal(
        joblib.load(tmp_path / "model", mmap_mode="r").transform(g), fitted.transform(g)
    )


@pytest.mark.parametrize("Quantizer", [SplineCompandingQuantizer, LloydMaxQuantizer])
def test_skops(Quantizer, g):
    fitted = Quantizer().fit(g)
    trusted = [
        f"skquant.{name}" for name in (Quantizer.__name__, "Codebook", "design.SplineCodebook")
    ]
    assert_array_equal(
        skops.io.loads(skops.io.dumps(fitted), trusted).transform(g), fitted.transform(g)
    )


def test_a_newer_state_is_refused(fitted):
    with pytest.raises(ValueError, match="newer skquant"):
        type(fitted)().__setstate__(fitted.__getstate__() | {"skquant_state_version": 2})
