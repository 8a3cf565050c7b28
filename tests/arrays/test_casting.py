import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import quantize
from skquant._arrays.casting import cast_into
from skquant._arrays.container.header import Extent

WHOLE = ["?", "i1", "u1", "i4", "i8", "u8"]


def cast(values, dtype, markers=()):
    ordinary, out = values[~np.isin(values, markers)], np.empty(len(values), dtype)
    extent = Extent(ordinary.min(), ordinary.max(), np.array(markers, values.dtype))
    with np.errstate(all="raise"):
        cast_into(values, out, [extent])
    return out.tolist()


def limits(dtype):
    return (0, 1) if dtype == "?" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


@pytest.mark.parametrize("stored", WHOLE)
@pytest.mark.parametrize("wanted", WHOLE)
def test_integers_are_clipped_exactly(stored, wanted):
    (least, greatest), (low, high) = limits(stored), limits(wanted)
    values = [least, least + 1, 1, greatest - 1, greatest]
    assert cast(np.array(values, stored), wanted) == [min(max(v, low), high) for v in values]


@pytest.mark.parametrize(
    ("values", "markers", "dtype", "expected"),
    [
        ([-3, -0.2, 0, 0.2, 3], [0], "i2", [-3, -1, 0, 1, 3]),
        ([-3, -0.2, 0, 0.2, 3], [0], "u1", [1, 1, 0, 1, 3]),
        ([0, 9.2, 9, 8], [9, 8], "i2", [0, 7, 9, 8]),
        ([0, 0.2, 5, -1], [-1], "u1", [0, 0, 5, 0]),  # which uint8 cannot hold
        ([-1100, -999.1, -999, -998.9, 0], [-999], "f2", [-1100, -999.5, -999, -998.5, 0]),
        ([0, 1e-60, 1], [0], "f4", [0, 2.0**-149, 1]),
        ([0, 256.5, 256, 300], [256], ml_dtypes.bfloat16, [0, 258, 256, 300]),
        ([0, 255, 300], [255], "u1", [0, 255, 254]),
        ([0, 2**24, 2**24 + 1, 2**25], [2**24], "f4", [0, 2**24, 2**24 + 2, 2**25]),
        ([0, 1, 10**6], [1], "c8", [0, 1, 10**6]),
        ([-(10**6), 1, 10**6], [], "f2", [-65504, 1, 65504]),
    ],
)
def test_nothing_is_rounded_onto_a_marker(values, markers, dtype, expected):
    assert cast(np.array(values), dtype, markers) == expected


@pytest.mark.parametrize("values", [[1, 200, 90], [1, 200, 90, 2, 3, 50, 120, 0]])
def test_no_count_decodes_to_the_fill_value(backend, values):
    x = np.tile(np.uint8(values), 100)
    assert_array_equal(quantize(x, 8, fill_value=0).dequantize(np.uint8) == 0, x == 0)


@pytest.mark.parametrize("stored", ["f2", "f4", "f8", "c8"])
def test_no_half_float_decodes_to_the_fill_value(backend, rng, stored):
    x = (rng.normal(-999, 3, 5000)).astype(stored)
    q = quantize(x, fill_value=-999)
    for dtype in {stored, "c8" if stored == "c8" else "f2"}:
        assert_array_equal(q.dequantize(dtype) == -999, x == -999)
