"""`quantize(rtol=...)`: its size beside what people use today, and its time over `max_error`'s.

python benchmarks/rtol.py [sizes] [times]
"""

import math
import sys
import zlib

from timing import describe_machine, interleaved  # isort: skip

import numpy as np
import pcodec
from max_error import print_heading, print_row
from peers import Prepared, rounded_pcodec, sperr, sz3
from real_arrays import field, ocean, topography, weights, wind

from skquant import quantize

TOLERANCES = (1e-2, 1e-3)
ON_LOGARITHMS = {"SZ3": sz3, "SPERR": sperr, "rounding + pcodec": rounded_pcodec}


def humidity():
    return field("coads_climatology.cdf", "SPEH")


ARRAYS = (wind, ocean, topography, humidity, weights)


def bit_rounded_pcodec(x, rtol):
    """The bytes with the fewest bits of mantissa that keep the tolerance, and the mask of holes."""
    prepared, n_dropped = Prepared.of(x), 23 - math.ceil(-math.log2(rtol) - 1)
    bits = prepared.present.view(np.uint32) + np.uint32(1 << n_dropped - 1)
    rounded = (bits >> n_dropped << n_dropped).view(np.float32)
    data = pcodec.standalone.simple_compress(rounded, pcodec.ChunkConfig())
    return len(data) + prepared.mask_bytes


def on_logarithms(peer, x, rtol):
    """The bytes of a peer on the logarithms, with masks for the holes, the zeros and the signs."""
    prepared = Prepared.of(np.log(np.abs(np.where(x == 0, np.nan, x))))
    size = len(peer(prepared, math.log1p(rtol))[0]) + prepared.mask_bytes
    return size + mask_bytes(x < 0) + (mask_bytes(x == 0) if np.isnan(x).any() else 0)


def mask_bytes(mask):
    layouts = [mask, *(np.diff(mask, axis=axis, prepend=False) for axis in range(mask.ndim))]
    sizes = (len(zlib.compress(np.packbits(bits).tobytes(), 9)) for bits in layouts)
    return min(sizes) if mask.any() else 0


def sizes():
    print("\nBits a value at each tolerance. The last three peers code logarithms.")
    print_heading("array", "skquant", "bit rounding + pcodec", *ON_LOGARITHMS)
    for load in ARRAYS:
        x = load()
        rows = [
            [quantize(x, rtol=rtol).nbytes, bit_rounded_pcodec(x, rtol)]
            + [on_logarithms(peer, x, rtol) for peer in ON_LOGARITHMS.values()]
            for rtol in TOLERANCES
        ]
        cells = (
            ", ".join(f"{bits:.2f}" for bits in two) for two in 8 * np.transpose(rows) / x.size
        )
        print_row(load.__name__, *cells)


def bound_for(x, size):
    """The `max_error` at which the array takes about this many bytes, by bisection."""
    high = float(np.nanmax(x) - np.nanmin(x))
    low = high * 1e-7
    for _ in range(8):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if quantize(x, max_error=middle).nbytes > size else (low, middle)
    return math.sqrt(low * high)


def time_ratios(x, rtol):
    relative = quantize(x, rtol=rtol)
    bound = bound_for(x, relative.nbytes)
    absolute = quantize(x, max_error=bound)
    calls = [lambda: quantize(x, rtol=rtol), lambda: quantize(x, max_error=bound)]
    times = interleaved([*calls, relative.dequantize, absolute.dequantize], seconds=1.5)
    return times[0] / times[1], times[2] / times[3]


def times():
    print("\nThe time at each tolerance, over that of max_error at the same size.")
    print_heading("array", "encoding", "decoding")
    for load in ARRAYS:
        x = load()
        ratios = np.transpose([time_ratios(x, rtol) for rtol in TOLERANCES])
        print_row(load.__name__, *(", ".join(f"{ratio:.2f}" for ratio in two) for two in ratios))


if __name__ == "__main__":
    describe_machine("pysz", "imagecodecs", "pcodec")
    for name in sys.argv[1:] or ["sizes", "times"]:
        {"sizes": sizes, "times": times}[name]()
