import dask.array as da
import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.datasets import load_wine

from skquant import ModelMismatchWarning, plot, quantize, sqnr


def curves(x):
    return [line.get_xydata() for line in plot.tradeoff(x, ax=Figure().subplots()).lines]


def test_points_are_what_quantize_gives(rng):
    x = 280 + rng.standard_normal(20_000).cumsum()
    variable, fixed = curves(np.where(np.arange(len(x)) == 7, -9999, x))
    x = np.delete(x, 7)
    for points, mode in (variable[4], {"max_bits": 2}), (fixed[3], {"bits": 4}):
        q = quantize(x, **mode)
        assert points[0] == pytest.approx(q.bits_per_value, abs=0.05)
        assert points[1] == pytest.approx(sqnr(x - x.mean(), q.dequantize() - x.mean()), abs=0.5)


def test_a_large_array_is_sampled():
    variable, _ = curves(da.random.default_rng(0).normal(size=(3000, 1000), chunks=(1000, 1000)))
    assert variable[6] == pytest.approx([4, 23.5], abs=0.2)


def test_where_it_turns_lossless_is_marked(rng):
    *_, lossless = curves(rng.integers(0, 16, 9000))
    assert 4 < lossless[0, 0] < 4.3


@pytest.mark.parametrize("x", [[], [np.nan], np.ones(99)])
def test_an_array_without_spread_is_refused(x):
    with pytest.raises(ValueError, match="no spread"):
        curves(x)


def test_mixed_units_are_reported_once():
    with pytest.warns(ModelMismatchWarning, match="use bits") as caught:
        curves(load_wine().data)
    assert len(caught) == 1
