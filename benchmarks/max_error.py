"""`quantize(max_error=...)` beside SZ3, SPERR, ZFP and rounding + pcodec: size, worst error, time.

python benchmarks/max_error.py [sizes] [times] [scaling]
"""

import sys
from functools import partial

from timing import compare, describe_machine, interleaved, peak_memory, report  # isort: skip

import numpy as np
from peers import PEERS, Prepared, peers_for
from real_arrays import REAL_ARRAYS, field, topography
from scipy.ndimage import gaussian_filter
from sklearn.datasets import load_sample_image

from skquant import quantize

SHARES = (1e-2, 1e-3, 1e-4)  # of the range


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
    names, worst = ["skquant", *PEERS], {}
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


def times():
    """Encoding and then decoding, over SZ3's, at each bound. SZ3's own are in ns a value."""
    names = ["skquant", *PEERS]
    print_heading("array", "step", *names)
    for label, load in REAL_ARRAYS.items():
        x, rows = load(), {"encode": {}, "decode": {}}
        prepared = Prepared.of(x)
        for share in SHARES:
            calls = contenders(x, prepared, share)[1]
            for step, timed in (
                ("encode", calls.values()),
                ("decode", [c()[1] for c in calls.values()]),
            ):
                seconds = dict(zip(calls, interleaved(list(timed), seconds=0.5), strict=True))
                for name, taken in seconds.items():
                    text = (
                        f"{taken / x.size * 1e9:.0f} ns"
                        if name == "SZ3"
                        else f"{taken / seconds['SZ3']:.2g}"
                    )
                    rows[step].setdefault(name, []).append(text)
        for step, row in rows.items():
            print_row(label, step, *(", ".join(row.get(name, [])) for name in names))


def scaling():
    x = topography()
    tenfold = np.tile(x, (10, 1))
    for target in {"max_error": 18.0}, {"min_sqnr": 50}, {"max_bits": 2}:
        small, large = (partial(quantize, data, **target) for data in (x, tenfold))
        compare(f"{target}: ten times the values", large, small, x.size)
        compare(
            f"{target}: two threads", partial(large, n_jobs=2), large, tenfold.size, as_speed=True
        )
        q, peak = peak_memory(large)
        report(f"{target}: Python's memory beyond its output", (peak - q.nbytes) / 1e6, "MB")


SECTIONS = {section.__name__: section for section in (sizes, times, scaling)}

if __name__ == "__main__":
    describe_machine("pysz", "imagecodecs", "zfpy", "pcodec")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
