"""What `quantize(x, bits=4)` gives and costs, on arrays with and without structure.

python benchmarks/fixed_rate.py [SECTION ...] [FOLDER]

Times are set beside NumPy's casts, SZ3 and ggml's quantizers. Given the folder of another built
skquant, such as an earlier release, the section `speed` sets them beside that one's too.
"""

import importlib
import sys
import warnings
import zlib
from functools import partial
from pathlib import Path

from timing import describe_machine, interleaved, peak_memory  # isort: skip

import ml_dtypes
import numpy as np
from real_arrays import REAL_ARRAYS
from sklearn.datasets import load_breast_cancer

import skquant
from skquant._plumbing.threads import map_in_threads

SECONDS = 0.4
rng = np.random.default_rng(0)


def noise(*shape):
    return rng.standard_normal(shape, np.float32)


MADE = {
    "Gaussian": lambda n: noise(n, 300),
    "Gaussian about 280": lambda n: 280 + noise(n, 300),
    "Gaussian, float64": lambda n: noise(n, 300).astype(float),
    "Gaussian, Fortran order": lambda n: noise(300, n).T,
    "Gaussian, short rows": lambda n: noise(10 * n, 30),
    "Gaussian, complex": lambda n: noise(n, 300).view(np.complex64),
    "uniform": lambda n: rng.random((n, 300), np.float32),
    "rainfall": lambda n: noise(n, 300) ** 2 * (rng.random((n, 300), np.float32) < 0.3),
    "levels, last axis": lambda n: np.float32([288, 270, 250, 230, 210]) + noise(n // 3, 180, 5),
    "rows of many sizes": lambda n: noise(n, 300) * np.exp(2 * noise(n, 1)),
    "short rows of many sizes": lambda n: noise(10 * n, 30) * np.exp(noise(10 * n, 1)),
    "mixed units": lambda n: (noise(10 * n, 30) + 3) * np.exp(3 * noise(30)),
    "a shared mean": lambda n: 3 * noise(300) + noise(n, 300),
}


def import_other(folder):
    def unload():
        return {
            name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith("skquant")
        }

    skquant.quantize([1, 2])  # each imports its designs on first use
    ours = unload()
    sys.path.insert(0, folder)
    other = importlib.import_module("skquant")
    other.quantize([1, 2])
    unload()
    sys.modules.update(ours)
    return other


def print_row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def print_heading(*cells):
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def real_arrays():
    return {name: load() for name, load in REAL_ARRAYS.items()}


def quality():
    print_heading("array", "bits per value", "SQNR about the mean, dB", "worst line, dB")
    for name, x in real_arrays().items():
        q, exact = skquant.quantize(x), np.ma.masked_invalid(x.astype(float))
        errors = (exact - q.dequantize()) ** 2
        worst = whole = exact.var() / errors.mean()
        for axis in range(x.ndim) if x.ndim > 1 else ():
            across = tuple(other for other in range(x.ndim) if other != axis)
            ratios = exact.var(across) / errors.mean(across)
            worst = min(worst, ratios[exact.count(across) >= 16].min())
        print_row(
            name, f"{q.bits_per_value:.3f}", *(f"{10 * np.log10(r):.1f}" for r in (whole, worst))
        )


def speed(other_folders=()):
    made = {name: make(10_000) for name, make in MADE.items()}
    small = {
        "256 x 256": noise(256, 256),
        "64 x 64": noise(64, 64),
        "a table, 569 x 30": load_breast_cancer().data,
    }
    arrays, libraries = made | small | real_arrays(), [skquant, *map(import_other, other_folders)]
    peers = ["a cast", "the other skquant"][: len(libraries)]
    print_heading(
        "array",
        *(
            f"{call} {what}"
            for call in ("quantize", "dequantize")
            for what in ["ns", *(f"/ {peer}" for peer in peers)]
        ),
    )
    for name, x in arrays.items():
        real, cells = np.nan_to_num(x.view(x.real.dtype)), []
        codes = real.astype(np.uint8)
        encoders = [partial(library.quantize, x) for library in libraries]
        decoders = [encode().dequantize for encode in encoders]
        for (ours, *others), cast in [
            (encoders, partial(real.astype, np.uint8)),
            (decoders, partial(codes.astype, real.dtype)),
        ]:
            time, *theirs = interleaved([ours, cast, *others], SECONDS)
            cells += [
                f"{time / real.size * 1e9:.2f}",
                *(f"{time / their_time:.2f}" for their_time in theirs),
            ]
        print_row(name, *cells)


def print_ratios(label, ours, others, size):
    time, *theirs = interleaved([ours, *others.values()], 4 * SECONDS)
    for name, their_time in zip(others, theirs, strict=True):
        print_row(
            label,
            name,
            *(f"{t:.2f}" for t in (time / their_time, time / size * 1e9, their_time / size * 1e9)),
        )


def large_array():
    print_heading("50,000 x 300", "over", "time ratio", "ns a value", "ns of the other")
    x = noise(50_000, 300)
    q, encode, codes = skquant.quantize(x), partial(skquant.quantize, x), x.astype(np.uint8)
    print_ratios("quantize", encode, {"astype(uint8)": partial(x.astype, np.uint8)}, x.size)
    cast = {"astype(float32)": partial(codes.astype, np.float32)}
    print_ratios("dequantize", q.dequantize, cast, x.size)
    for dtype in map(np.dtype, (np.float16, ml_dtypes.bfloat16)):
        ours = partial(skquant.quantize, x.astype(dtype))
        print_ratios(f"quantize, {dtype}", ours, {"float32": encode}, x.size)
        decode = partial(ours().dequantize, dtype)
        print_ratios(f"dequantize, {dtype}", decode, {"float32": q.dequantize}, x.size)


def ggml():
    """On a smaller array, as two of the kinds search at length."""
    from ggml_peers import quantize_with

    print_heading("4,096 x 256", "bits per value", "SQNR, dB", "quantize ns", "dequantize ns")
    x = noise(4096, 256)

    def ours():
        q = skquant.quantize(x)
        return q, q.dequantize

    kinds = {f"ggml {kind}": partial(quantize_with, kind, x) for kind in ("Q4_0", "Q4_K", "IQ4_XS")}
    encoders = {"skquant": ours} | kinds
    stored, decoders = zip(*(encode() for encode in encoders.values()), strict=True)
    times = [interleaved(calls, SECONDS, 3) for calls in (encoders.values(), decoders)]
    for name, data, decode, *seconds in zip(encoders, stored, decoders, *times, strict=True):
        figures = (
            8 * data.nbytes / x.size,
            skquant.sqnr(x, decode()),
            *np.multiply(seconds, 1e9 / x.size),
        )
        print_row(name, *(f"{figure:.2f}" for figure in figures))


def chunks():
    """The chunks along a diagonal of the topography, to bytes. SZ3's bound is 1e-3 of its range."""
    from peers import Prepared, sz3

    print_heading("topography", "over", "time ratio", "ns a value", "ns of the other")
    warnings.simplefilter("ignore", skquant.ModelMismatchWarning)
    x = REAL_ARRAYS["topography"]()
    bound = 1e-3 * float(np.ptp(x))
    for side in (32, 64, 256):
        starts = range(0, len(x), side)
        squares = [Prepared.of(x[i : i + side, 2 * i : 2 * i + side].copy()) for i in starts]

        def ours(squares=squares):
            return [skquant.quantize(square.filled, 4).tobytes() for square in squares]

        peer = {"SZ3": lambda squares=squares: [sz3(square, bound) for square in squares]}
        print_ratios(f"{side} x {side}", ours, peer, len(squares) * side**2)


def scaling():
    """The last line shows what two threads can gain on this machine, in two long calls."""
    print_heading(
        "array", "call", "ten times the values, over the time", "two threads, over the speed of one"
    )
    topography = REAL_ARRAYS["topography"]()
    arrays = {"Gaussian": noise(25_000, 384), "topography": topography}
    for name, x in arrays.items():
        tenfold = np.tile(x, (5, 2))
        encoders = [partial(skquant.quantize, values) for values in (x, tenfold)]
        decoders = [encode().dequantize for encode in encoders]
        casts = [partial(values.astype("u1").astype, "f4") for values in (x, tenfold)]
        for call, (small, large) in {"quantize": encoders, "dequantize": decoders}.items():
            calls = small, large, partial(small, n_jobs=2), partial(large, n_jobs=2)
            times = interleaved(calls, 5 * SECONDS)
            gains = f"{times[0] / times[2]:.2f}, and tenfold {times[1] / times[3]:.2f}"
            print_row(name, call, f"{times[1] / times[0]:.1f}", gains)
        small_time, large_time = interleaved(casts, SECONDS)
        print_row(name, "a cast from uint8", f"{large_time / small_time:.1f}", "")
    halves = np.array_split(tenfold, 2)
    one, two = interleaved(
        [lambda n=n: list(map_in_threads(zlib.crc32, halves, n)) for n in (1, 2)], 2 * SECONDS
    )
    print_row("topography", "zlib.crc32", "", f"tenfold {one / two:.2f}")


def memory():
    print_heading("MB held beyond the output", "3 million values", "30 million")
    for name, make in MADE.items():
        cells = []
        for x in map(make, (10_000, 100_000)):
            q, encoding = peak_memory(partial(skquant.quantize, x))
            decoded, decoding = peak_memory(q.dequantize)
            cells.append(
                f"{(encoding - q.nbytes) / 1e6:.1f}, {(decoding - decoded.nbytes) / 1e6:.1f}"
            )
        print_row(f"{name}: quantize, dequantize", *cells)


SECTIONS = {s.__name__: s for s in (quality, large_array, ggml, speed, chunks, scaling, memory)}

if __name__ == "__main__":
    folders = [word for word in sys.argv[1:] if word not in SECTIONS]
    if not all(Path(folder, "skquant").is_dir() for folder in folders):
        sys.exit(f"The sections are {', '.join(SECTIONS)}, and a folder must hold skquant/.")
    SECTIONS["speed"] = partial(speed, folders)
    describe_machine()
    for section in [word for word in sys.argv[1:] if word in SECTIONS] or SECTIONS:
        SECTIONS[section]()
