"""Lossless `quantize` beside the specialists: JPEG XL for images, and pcodec for numbers.

python benchmarks/specialists.py
"""

from functools import partial

from timing import describe_machine, interleaved  # isort: skip

import imagecodecs
import numpy as np
import pcodec
from max_error import print_heading, print_row
from real_arrays import speech, topography, weights
from sklearn.datasets import load_sample_image

from skquant import quantize

JPEG_XL_EFFORT = 7  # Of 10. An effort of 9 is far slower, and saves at most 3% more here.


def arrays():
    """Each has the type in which it was recorded, as the specialists expect."""
    heights = topography()
    return {
        "photograph": load_sample_image("china.jpg"),
        "topography": (heights - heights.min()).astype(np.uint16),  # JPEG XL has no signed type.
        "speech": speech().astype(np.int16),
        "weights": weights(),
    }


def with_skquant(x):
    q = quantize(x, max_error=0)
    return q.tobytes(), q.dequantize


def with_jpeg_xl(x):
    data = imagecodecs.jpegxl_encode(x, lossless=True, effort=JPEG_XL_EFFORT, numthreads=1)
    return data, partial(imagecodecs.jpegxl_decode, data, numthreads=1)


def with_pcodec(x):
    data = pcodec.standalone.simple_compress(x.ravel(), pcodec.ChunkConfig(enable_8_bit=True))
    return data, lambda: pcodec.standalone.simple_decompress(data).reshape(x.shape)


def methods_for(x):
    is_image = x.dtype.kind == "u"
    images = {"JPEG XL": with_jpeg_xl} if is_image else {}
    return {"skquant": with_skquant, **images, "pcodec": with_pcodec}


def measure(label, x):
    encoders = {name: partial(method, x) for name, method in methods_for(x).items()}
    stored, decoders = zip(*(encode() for encode in encoders.values()), strict=True)
    assert all(np.array_equal(decode(), x) for decode in decoders)
    times = [interleaved(list(calls), 0.5, 3) for calls in (encoders.values(), decoders)]
    for name, data, *seconds in zip(encoders, stored, *times, strict=True):
        nanoseconds = (f"{taken / x.size * 1e9:.1f}" for taken in seconds)
        print_row(f"{label}, {x.dtype}", name, f"{8 * len(data) / x.size:.2f}", *nanoseconds)


if __name__ == "__main__":
    describe_machine("imagecodecs", "pcodec")
    print_heading("array", "method", "bits a value", "ns to encode a value", "ns to decode")
    for label, x in arrays().items():
        measure(label, x)
