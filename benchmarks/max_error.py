"""`quantize(max_error=...)` beside SZ3, SPERR, ZFP and rounding + pcodec: size, worst error, time.

python benchmarks/max_error.py [sizes] [times] [scaling]

The first two also draw size.png and speed.png.
"""

import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from timing import describe_machine, interleaved, peak_memory  # isort: skip

import numpy as np
from peers import PEERS, Prepared, peers_for
from pictures import draw_sizes, draw_times
from real_arrays import REAL_ARRAYS, field, topography
from scipy.ndimage import gaussian_filter
from sklearn.datasets import load_sample_image

from skquant import quantize

SHARES = (1e-2, 1e-3, 1e-4)  # of the range
PICTURED_SHARE = 1e-3


def other_kinds():
    rng = np.random.default_rng(0)
    arrays = {
        "photograph": load_sample_image("china.jpg"),
        "sea surface": field("coads_climatology.cdf", "SST"),
        "smooth 3-D": gaussian_filter(rng.standard_normal((100, 100, 100)), 5),
        "random walk": rng.standard_normal(2**20).cumsum(),
        "uniform noise": rng.random(2**20),
    }
    return {name: x.astype(np.float32) for name, x in arrays.items()}


def with_skquant(x, bound):
    q = quantize(x, max_error=bound)
    return q.tobytes(), q.dequantize


def contenders(x, prepared, share):
    bound = share * float(np.ptp(prepared.present))
    peers = {name: partial(peer, prepared, bound) for name, peer in peers_for(x).items()}
    return bound, {"skquant": partial(with_skquant, x, bound), **peers}


def print_row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def print_heading(*cells):
    print(f"\n| {' | '.join(cells)} |\n{'|---' * len(cells)}|")


def sizes():
    """Bits per value, and each contender's worst error over the bound."""
    names, worst, pictured = ["skquant", *PEERS], {}, {}
    print_heading("array", *names)
    for label, x in ({name: load() for name, load in REAL_ARRAYS.items()} | other_kinds()).items():
        prepared, bits = Prepared.of(x), {}
        for share in SHARES:
            bound, calls = contenders(x, prepared, share)
            for name, call in calls.items():
                data, decode = call()
                size = len(data) + (prepared.mask_bytes if name in PEERS else 0)
                errors = prepared.ordinary(decode()) - prepared.present.astype(np.float64)
                worst[name] = max(worst.get(name, 0), np.abs(errors).max() / bound)
                bits.setdefault(name, []).append(8 * size / x.size)
        if label in REAL_ARRAYS:
            pictured[label] = {
                name: row[SHARES.index(PICTURED_SHARE)] for name, row in bits.items()
            }
        least = np.min(list(bits.values()), axis=0)
        marked = {
            name: ", ".join(
                f"**{b:.2f}**" if b == best else f"{b:.2f}"
                for b, best in zip(sizes, least, strict=True)
            )
            for name, sizes in bits.items()
        }
        print_row(label, *(marked.get(name, "") for name in names))
    print_row("worst error over the bound", *(f"{worst[name]:.4f}" for name in names))
    draw_sizes(pictured, PICTURED_SHARE)


def times_at(x, prepared, share):
    """Each contender's ns a value, to encode and to decode."""
    calls = contenders(x, prepared, share)[1]
    steps = {"encode": list(calls.values()), "decode": [call()[1] for call in calls.values()]}
    return {
        step: dict(zip(calls, np.multiply(interleaved(timed, 0.5), 1e9 / x.size), strict=True))
        for step, timed in steps.items()
    }


def times():
    """Encoding and then decoding, over SZ3's, at each bound. SZ3's own are in ns a value."""
    names, pictured, ratios = ["skquant", *PEERS], {}, {}

    def cell(name, taken):
        return f"{taken[name]:.0f} ns" if name == "SZ3" else f"{taken[name] / taken['SZ3']:.2f}"

    print_heading("array", "step", *names)
    for label, load in REAL_ARRAYS.items():
        prepared = Prepared.of(x := load())
        by_share = {share: times_at(x, prepared, share) for share in SHARES}
        for step in ("encode", "decode"):
            row = [taken[step] for taken in by_share.values()]
            cells = (", ".join(cell(name, t) for t in row if name in t) for name in names)
            print_row(label, step, *cells)
            pictured.setdefault(step, {})[label] = by_share[PICTURED_SHARE][step]
            ratios.setdefault(step, []).extend(t["skquant"] / t["SZ3"] for t in row)
    for step, row in ratios.items():
        print(f"To {step}: {min(row):.2f} to {max(row):.2f} of SZ3, median {np.median(row):.2f}")
    draw_times(pictured["encode"], pictured["decode"], PICTURED_SHARE)


def scaling():
    """The last line shows what two threads can gain on this machine, in two long calls."""
    x = topography()
    tenfold = np.tile(x, (10, 1))
    print_heading("target", "step", "ten times the values", "two threads' speed", "memory, MB")
    for target in {"max_error": 18.0}, {"rtol": 0.01}, {"min_sqnr": 50}, {"max_bits": 2}:
        encoders = [partial(quantize, data, **target) for data in (x, tenfold)]
        decoders = [encode().dequantize for encode in encoders]
        for step, (small, large) in {"encode": encoders, "decode": decoders}.items():
            few, many, threaded = interleaved([small, large, partial(large, n_jobs=2)], seconds=1)
            result, peak = peak_memory(large)  # This is Python's and NumPy's, beyond the result.
            figures = many / few, many / threaded, (peak - result.nbytes) / 1e6
            print_row(*target, step, *(f"{figure:.2f}" for figure in figures))
    with ThreadPoolExecutor(2) as pool:
        calls = [lambda m=m: list(m(zlib.compress, [x[:256]] * 2)) for m in (map, pool.map)]
        print(f"zlib on two threads: {np.divide(*interleaved(calls, seconds=1)):.2f}")


SECTIONS = {section.__name__: section for section in (sizes, times, scaling)}

if __name__ == "__main__":
    describe_machine("pysz", "imagecodecs", "zfpy", "pcodec")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
