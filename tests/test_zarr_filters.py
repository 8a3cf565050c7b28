"""Filters in front of the codec give right values, or a refusal."""

import numpy as np
import pytest
import zarr
from zarr.codecs import TransposeCodec

from skquant import sqnr
from skquant.zarr import QuantizeCodec

numcodecs = pytest.importorskip("zarr.codecs.numcodecs")
pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs codecs are not in the Zarr")


def stored_behind(codec, x, shards):
    options = {"chunks": (20, 50), "shards": shards, "fill_value": np.nan}
    return zarr.create_array({}, data=x, filters=[codec], serializer=QuantizeCodec(8), **options)


@pytest.mark.parametrize("shards", [None, (40, 50)])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_filter_that_hands_on_integers_is_refused(rng, dtype, shards):
    with pytest.raises(ValueError, match=r"BitRound.*without it"):
        stored_behind(numcodecs.BitRound(keepbits=10), rng.random((20, 50)).astype(dtype), shards)


@pytest.mark.parametrize("shards", [None, (40, 50)])
def test_filters_that_hand_on_the_values_work(rng, shards):
    x = rng.normal(size=(40, 50))
    for codec in (
        TransposeCodec(order=(1, 0)),
        numcodecs.Quantize(digits=5, dtype="float64"),
        numcodecs.AsType(encode_dtype="float32", decode_dtype="float64"),
    ):
        assert sqnr(x, stored_behind(codec, x, shards)[:]) > 40


@pytest.mark.skipif(not hasattr(zarr.codecs, "ScaleOffset"), reason="needs a newer Zarr")
def test_a_scale_filter_multiplies_the_bound_as_the_manual_says(rng):
    x, codec = rng.normal(0, 1000, (40, 50)), QuantizeCodec(max_error=0.1)
    filters = [zarr.codecs.ScaleOffset(scale=0.01)]
    stored = zarr.create_array({}, data=x, filters=filters, serializer=codec, fill_value=np.nan)
    assert 9 < np.abs(stored[:] - x).max() <= 10


def test_a_copy_is_quantized_again_as_the_manual_says(rng):
    x = rng.normal(size=(256, 256))
    stored = zarr.create_array({}, data=x, serializer=QuantizeCodec(4), fill_value=np.nan)
    again = zarr.from_array({}, data=stored, chunks=(100, 100))
    assert 2 < sqnr(x, stored[:]) - sqnr(x, again[:]) < 4
    assert np.array_equal(zarr.from_array({}, data=stored, serializer="auto")[:], stored[:])
