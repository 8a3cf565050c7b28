import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant._kernels.dispatch import kernels


@pytest.mark.parametrize("name", ["float16", "bfloat16"])
def test_every_half_float_and_tie_rounds_as_in_a_cast(backend, name):
    dtype = np.float16 if name == "float16" else pytest.importorskip("ml_dtypes").bfloat16
    with np.errstate(all="ignore"):
        halves = np.arange(2**16, dtype=np.uint16).view(dtype).astype(np.float32)
        finite = np.sort(halves[np.isfinite(halves)])
        ties, largest = finite[:-1] / 2 + finite[1:] / 2, np.finfo(np.float32).max
        near = [np.nextafter(ties, end) for end in (-largest, largest)]
        x = np.concatenate([[np.nan], ties, *near, halves, [largest, -largest, 65520]], dtype="f4")
        expected = np.where(np.isinf(x), x, x.clip(finite[0], finite[-1])).astype(dtype)
        kernels.narrow(x, name == "bfloat16", bits := np.empty(len(x), np.uint16))
        assert_array_equal(bits.view(dtype).astype("f4"), expected.astype("f4"))
    assert_array_equal(bits >> 15, np.signbit(x))
