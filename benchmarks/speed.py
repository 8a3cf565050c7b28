"""Speed and memory, with each time as a ratio to a peer in the same run.

python benchmarks/speed.py [SECTION ...]; only `encode` and `arrays` need the peers installed.
"""

import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

from timing import compare, describe_machine, interleaved, peak_memory, report  # isort: skip

import numpy as np
from sklearn.preprocessing import KBinsDiscretizer

import skquant
from skquant import SplineCompandingQuantizer, quantize
from skquant._kernels import dispatch

X = np.random.default_rng(0).standard_normal((65_536, 384), dtype=np.float32)
LEVELS = (16, 256)
versus = partial(compare, size=X.size)
cast = partial(X.astype, np.uint8)


def transform(n_levels, data=X, **options):
    return partial(SplineCompandingQuantizer(n_levels, **options).fit(data).transform, data)


def kbins_transform(n_levels):
    binner = KBinsDiscretizer(n_levels, encode="ordinal", strategy="uniform")
    return partial(binner.fit(X).transform, X)


def kbins():
    for n in LEVELS:
        versus(f"transform {n} / KBinsDiscretizer", transform(n), kbins_transform(n), as_speed=True)


def encode():
    import faiss
    import torch

    def faiss_codes(kind):
        peer = faiss.ScalarQuantizer(X.shape[1], getattr(faiss.ScalarQuantizer, kind))
        peer.train(X)
        return partial(peer.compute_codes, X)

    warnings.filterwarnings("ignore", message=".*quantize_per_tensor.*")
    uniform = partial(torch.quantize_per_tensor, torch.from_numpy(X), 0.03, 128, torch.quint8)
    for n, kind in zip(LEVELS, ("QT_4bit_tqmse", "QT_8bit_tqmse"), strict=True):
        versus(
            f"transform {n} / FAISS QT_8bit", transform(n), faiss_codes("QT_8bit"), as_speed=True
        )
        versus(f"transform {n} / FAISS {kind}", transform(n), faiss_codes(kind), as_speed=True)
        versus(f"transform {n} / torch.quantize_per_tensor", transform(n), uniform)


def layouts():
    warnings.simplefilter("ignore", skquant.ModelMismatchWarning)
    half_zeros = X * (np.random.default_rng(1).random(X.shape) < 0.5)
    for n in LEVELS:
        for name, call in [
            ("1 column", transform(n, X.reshape(-1, 1))),
            ("3 columns", transform(n, X.reshape(-1, 3))),
            ("Fortran order", transform(n, np.asfortranarray(X))),
            ("half zeros", transform(n, half_zeros, mean=0)),
            ("float64", transform(n, X.astype(np.float64))),
            ("4,096 levels", transform(4096)),
        ]:
            versus(f"{name} / transform {n}", call, transform(n))


def arrays():
    import faiss
    import torch
    from bitsandbytes.functional import dequantize_4bit, quantize_4bit

    ours = partial(quantize, X, bits=4)
    nf4 = partial(quantize_4bit, torch.from_numpy(X), quant_type="nf4")
    eden = faiss.index_factory(X.shape[1], "RR384,EDEN4BIASED")
    eden.train(X)
    versus("quantize / bitsandbytes NF4", ours, nf4, as_speed=True)
    versus("quantize / FAISS RR384,EDEN4BIASED", ours, partial(eden.sa_encode, X), as_speed=True)
    versus("quantize, n_jobs=2 / n_jobs=1", partial(ours, n_jobs=2), ours, as_speed=True)
    decoders = ours().dequantize, partial(dequantize_4bit, *nf4())
    versus("dequantize / bitsandbytes NF4", *decoders, as_speed=True)


def public_calls(data):
    quantizer = SplineCompandingQuantizer().fit(data)
    return {
        "fit": partial(quantizer.fit, data),
        "score": partial(quantizer.score, data),
        "transform": partial(quantizer.transform, data),
        "inverse_transform": partial(quantizer.inverse_transform, quantizer.transform(data)),
        "quantize": partial(quantize, data),
        "dequantize": quantize(data).dequantize,
    }


def growth():
    tenfold = np.tile(X, (10, 1))
    versus("astype(uint8): ten times the rows", partial(tenfold.astype, np.uint8), cast)
    small, large = public_calls(X), public_calls(tenfold)
    for name, call in small.items():
        result, peak = peak_memory(call)
        extra = (peak - getattr(result, "nbytes", 0)) / 1e6
        report(f"{name}: memory beyond its output", extra, "MB")
        versus(f"{name}: ten times the rows", large[name], call)


def backends():
    fastest = skquant.backend()
    for name in dispatch.AVAILABLE:
        dispatch.use(name)
        for n in LEVELS:
            versus(f"{name}: transform {n} / astype(uint8)", transform(n), cast)
        calls = public_calls(X)
        for call in ("inverse_transform", "quantize", "dequantize"):
            versus(f"{name}: {call} / astype(uint8)", calls[call], cast)
    for n in LEVELS:
        versus(
            f"numpy: transform {n} / KBinsDiscretizer",
            transform(n),
            kbins_transform(n),
            as_speed=True,
        )
    dispatch.use(fastest)


def startup():
    def fresh_process(code, *arguments):
        return partial(subprocess.run, [sys.executable, "-c", code, *arguments], check=True)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "small.skq")
        quantize(X[:256]).save(path)
        ours = fresh_process("import sys, skquant; skquant.load(sys.argv[1]).dequantize()", path)
        our_time, peer_time = interleaved([ours, fresh_process("import numpy")])
    detail = f"{our_time * 1e3:.0f} and {peer_time * 1e3:.0f} ms"
    report("import, load and dequantize / import numpy", our_time / peer_time, "time", detail)


SECTIONS = {s.__name__: s for s in (kbins, encode, layouts, arrays, growth, backends, startup)}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(SECTIONS)
    if not set(chosen) <= set(SECTIONS):
        sys.exit(f"The sections are {', '.join(SECTIONS)}.")
    has_peers = {"encode", "arrays"} & set(chosen)
    describe_machine(*(["faiss-cpu", "torch", "bitsandbytes"] if has_peers else []))
    print("fast: the second's time over the first's; time: the first's over the second's")
    for section in chosen:
        print(f"\n{section}")
        SECTIONS[section]()
