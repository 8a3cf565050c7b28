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
