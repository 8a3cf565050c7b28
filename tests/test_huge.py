"""More than 2**31 values. Set SKQUANT_TEST_HUGE=1 to run these; they need 12 GB of memory."""

import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import SplineCompandingQuantizer, design, quantize, sqnr

pytestmark = pytest.mark.skipif(not os.environ.get("SKQUANT_TEST_HUGE"), reason="opt-in")


@pytest.fixture(scope="module")
def X():
    X = np.empty((2**21 + 8, 1024), np.int8)
    X[:] = np.random.default_rng(0).normal(0, 20, 1024)
    X[-4:] *= -1
    return X


def test_estimator(X):
    quantizer = SplineCompandingQuantizer(per_feature=False, n_jobs=2).fit(X)
    assert quantizer.scale_[0] == pytest.approx(X[0].std())
    assert_array_equal(quantizer.transform(X)[-8:], quantizer.transform(X[-8:]))


def test_codebook(X):
    codebook = design.spline_compander(16).scaled(0, 20)
    assert_array_equal(codebook.encode(X)[-8:], codebook.encode(X[-8:]))


def test_quantize(X):
    q = quantize(X, n_jobs=2)
    assert sqnr(X[-8:], q[-8:]) > 21.5
    assert_array_equal(q.dequantize(np.float16)[-8:], q[-8:].astype(np.float16))
