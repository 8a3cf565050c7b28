"""The SQNR of `quantize` and of its peers, each at its true bits per value.

Beyond the `peers` group it needs two data packages, named in docs/performance.md.
"""

from functools import partial

from timing import describe_machine  # isort: skip

import faiss
import gguf
import numpy as np
import torch
from bitsandbytes.functional import dequantize_4bit, quantize_4bit
from real_arrays import checkpoint, speech
from scipy.ndimage import gaussian_filter1d

from skquant import quantize, sqnr

WIDTH = 384  # FAISS works on vectors; the others see the same values as one flat array


def weights():
    tensors = sorted(checkpoint().items())
    return np.concatenate([t.ravel() for _, t in tensors if t.ndim == 2 and len(t) > 1])


def with_skquant(x, **options):
    q = quantize(x, **options)
    return q.dequantize(), q.nbytes


def with_nf4(x):
    codes, state = quantize_4bit(torch.from_numpy(x), quant_type="nf4")
    return dequantize_4bit(codes, state).numpy(), codes.nbytes + state.absmax.nbytes


def with_gguf(x, kind):
    kind = gguf.GGMLQuantizationType[kind]
    blocks = gguf.quants.quantize(x, kind)
    return gguf.quants.dequantize(blocks, kind), blocks.nbytes


def with_faiss(x, description):
    vectors, index = x.reshape(-1, WIDTH), faiss.index_factory(WIDTH, description)
    index.train(vectors)
    codes = index.sa_encode(vectors)
    # A rotation follows from its seed, so only the trained ranges are counted.
    ranges = 4 * index.sq.trained.size() if hasattr(index, "sq") else 0
    return index.sa_decode(codes), codes.nbytes + ranges


def with_mu_law(x):
    """G.711's eight segments of sixteen steps, with the peak scaled to full range."""
    gain = 8158 / np.abs(x).max()
    mantissa, exponent = np.frexp(np.abs(x) * gain + 33)
    magnitude = np.ldexp((np.floor(32 * mantissa) + 0.5) / 32, exponent) - 33
    return np.sign(x) * magnitude / gain, x.size + 4


METHODS = {
    "skquant, bits=4": partial(with_skquant, bits=4),
    "skquant, bits=4, block_size=16": partial(with_skquant, bits=4, block_size=16),
    "bitsandbytes NF4": with_nf4,
    "GGUF Q4_0": partial(with_gguf, kind="Q4_0"),
    "FAISS QT_4bit": partial(with_faiss, description="SQ4"),
    "FAISS RR384,EDEN4BIASED": partial(with_faiss, description=f"RR{WIDTH},EDEN4BIASED"),
    "skquant, bits=8": partial(with_skquant, bits=8),
    "skquant, bits=8, block_size=16": partial(with_skquant, bits=8, block_size=16),
    "GGUF Q8_0": partial(with_gguf, kind="Q8_0"),
    "FAISS QT_8bit": partial(with_faiss, description="SQ8"),
    "G.711 mu-law": with_mu_law,
}

describe_machine("faiss-cpu", "bitsandbytes", "gguf")
rng, size = np.random.default_rng(0), 3000 * WIDTH
data = {
    "Gaussian": rng.standard_normal(size),
    "Laplace": rng.laplace(size=size),
    "Student's t, 2": rng.standard_t(2, size),
    "weights": weights(),
    "speech": speech(length=None),
    "smooth": gaussian_filter1d(rng.standard_normal(size), 50),
}
data = {name: x[: len(x) // WIDTH * WIDTH].astype(np.float32) for name, x in data.items()}
print(", ".join(f"{name}: {x.size:,} values" for name, x in data.items()))

print(f"\n| method | bits per value | {' | '.join(data)} |\n{'|---' * (len(data) + 2)}|")
for name, method in METHODS.items():
    bits, decibels = [], []
    for x in data.values():
        decoded, n_bytes = method(x)
        bits.append(8 * n_bytes / x.size)
        decibels.append(f"{sqnr(x, decoded.ravel()):.1f}")
    print(f"| {name} | {max(bits):.3f} | {' | '.join(decibels)} |", flush=True)

g = rng.standard_normal(size)
plain, shifted = (sqnr(g, quantize(offset + g).dequantize() - offset) for offset in (0, 1e9))
print(f"\nAbout its mean, 1e9 + g gets {shifted:.2f} dB, and g gets {plain:.2f} dB.")
