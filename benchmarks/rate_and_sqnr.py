"""`quantize(max_bits=...)` and `min_sqnr` beside the peers: SQNR against rate, and time.

python benchmarks/rate_and_sqnr.py [table] [times] [picture]; the picture is rate_and_sqnr.png.
"""

import sys
from functools import partial

from timing import describe_machine, interleaved  # isort: skip

import numpy as np
from ggml_peers import quantize_with
from matplotlib.figure import Figure
from max_error import print_heading, print_row
from peers import PEERS, Prepared, peers_for, sperr
from pictures import COLOURS
from real_arrays import REAL_ARRAYS

from skquant import quantize, sqnr


def arrays():
    gaussian = np.random.default_rng(0).standard_normal(10**6, np.float32)
    return {"Gaussian": gaussian} | {name: load() for name, load in REAL_ARRAYS.items()}


def about_mean(prepared, decoded):
    mean = prepared.present.mean(dtype=np.float64)
    return sqnr(prepared.present - mean, prepared.ordinary(decoded) - mean)


def our_point(x, prepared, **mode):
    q = quantize(x, **mode)
    return q.bits_per_value, about_mean(prepared, q.dequantize())


def peer_call(name, prepared, decibels):
    """A peer set to about this SQNR. SPERR does better when it is given that, not a bound."""
    noise = float(prepared.present.std()) * 10 ** (-decibels / 20)
    if name == "SPERR":
        return partial(
            sperr, prepared, 20 * np.log10(float(np.ptp(prepared.present)) / noise), "psnr"
        )
    return partial(PEERS[name], prepared, noise * np.sqrt(3) * (6 if name == "ZFP" else 1))


def peer_point(name, prepared, decibels):
    data, decode = peer_call(name, prepared, decibels)()
    return 8 * (len(data) + prepared.mask_bytes) / prepared.holes.size, about_mean(
        prepared, decode()
    )


def peer_at(name, prepared, bits):
    """The peer's SQNR at this size, between the two nearest of its settings."""
    settings = [-10.0, 125.0]
    points = [peer_point(name, prepared, setting) for setting in settings]
    for _ in range(8):
        point = peer_point(name, prepared, middle := sum(settings) / 2)
        settings[point[0] > bits], points[point[0] > bits] = middle, point
    return float(np.interp(bits, *np.transpose(points)))


def table():
    print_heading("array", "skquant", *PEERS)
    for label, x in arrays().items():
        prepared = Prepared.of(x)
        cells = {name: [peer_at(name, prepared, bits) for bits in (2, 4)] for name in peers_for(x)}
        cells["skquant"] = [our_point(x, prepared, max_bits=bits)[1] for bits in (2, 4)]
        print_row(
            label,
            *(", ".join(f"{d:.1f}" for d in cells.get(name, [])) for name in ("skquant", *PEERS)),
        )


def times():
    """Over one pass of a peer at the quality that three bits a value give, or at 100 dB if less."""
    print_heading(
        "array",
        "`max_bits` over SZ3",
        "`min_sqnr` over SZ3",
        "`max_bits` over SPERR",
        "decoding over SZ3",
    )
    t = np.arange(10**6)
    formulas = {"ramp": (t / len(t)).astype(np.float32), "sine": np.sin(t / 100).astype(np.float32)}
    for label, x in (arrays() | formulas).items():
        prepared = Prepared.of(x)
        decibels = min(our_point(x, prepared, max_bits=3)[1], 100)
        peers = [
            peer_call(name, prepared, decibels) for name in ("SZ3", "SPERR") if name in peers_for(x)
        ]
        ours = partial(quantize, x, max_bits=3), partial(quantize, x, min_sqnr=decibels)
        by_size, by_sqnr, sz3, *slow = interleaved([*ours, *peers], seconds=1)
        decoding = np.divide(*interleaved([ours[0]().dequantize, peers[0]()[1]], seconds=1))
        over_sperr = f"{by_size / slow[0]:.2g}" if slow else ""
        print_row(
            label, f"{by_size / sz3:.2g}", f"{by_sqnr / sz3:.2g}", over_sperr, f"{decoding:.2g}"
        )


def draw(ax, x):
    prepared = Prepared.of(x)
    ours = np.array(
        [our_point(x, prepared, max_bits=bits) for bits in (0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 5.5)]
    )
    ours = ours[np.isfinite(ours[:, 1])]  # topography is lossless in under 6 bits
    ax.plot(*ours.T, color="tab:blue", linewidth=2.5, label="skquant, max_bits", zorder=3)
    fixed = np.array([our_point(x, prepared, bits=bits) for bits in range(1, 6)])
    ax.plot(*fixed.T, "o:", color="tab:blue", markersize=3, label="skquant, bits")
    for name in peers_for(x):
        points = np.array(
            [peer_point(name, prepared, d) for d in np.linspace(-6, ours[-1, 1] + 3, 16)]
        )
        ax.plot(*points.T, color=COLOURS[name], linewidth=1.2, label=name)
    ax.set(xlim=(0, 5.5), ylim=(0, ours[-1, 1] * 1.05), xlabel="bits per value")
    ax.grid(alpha=0.3)
    return prepared


def picture():
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    *axes, legend = figure.subplots(2, 3).flat
    for ax, (label, load) in zip(axes, REAL_ARRAYS.items(), strict=True):
        prepared = draw(ax, x := load())
        ax.set_title(label)
        for kind, marker in [("Q4_0", "x"), ("Q4_K", "+"), ("IQ4_XS", "1")] * (label == "weights"):
            data, decode = quantize_with(kind, x)
            point = 8 * len(data) / x.size, about_mean(prepared, decode())
            ax.plot(*point, marker, color="tab:red", markersize=8, label=f"ggml {kind}", zorder=4)
            ours = our_point(x, prepared, max_bits=point[0])[1]
            print(f"At {point[0]} bits, ggml's {kind} gets {point[1]:.1f} dB and we {ours:.1f}")
    figure.supylabel("SQNR about the mean (dB)")
    legend.legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False)
    legend.axis("off")
    figure.savefig("rate_and_sqnr.png", dpi=100)


SECTIONS = {section.__name__: section for section in (table, times, picture)}

if __name__ == "__main__":
    describe_machine("pysz", "imagecodecs", "zfpy", "pcodec", "libggml-python")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
