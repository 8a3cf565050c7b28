"""`quantize` on 37 variables of many kinds: its size beside the best peer's, and `bits=4`.

python benchmarks/many_variables.py [part of a name ...]
"""

import sys

from timing import describe_machine  # isort: skip

import numpy as np
from max_error import SHARES, print_heading, print_row
from peers import Prepared, peers_for
from real_arrays import many_variables

from skquant import quantize, sqnr

CLEAR_WIN = 1.05


def best_peer(x, prepared, bound):
    """The fewest bytes that a peer takes, with the mask of the holes, and that peer's name."""
    sizes = {name: len(peer(prepared, bound)[0]) for name, peer in peers_for(x).items()}
    name = min(sizes, key=sizes.get)
    return sizes[name] + prepared.mask_bytes, name


def main(arrays):
    print("\nBits a value at each share of the range: ours / the best peer's.")
    print_heading("variable", *(f"{share:g}" for share in SHARES), "bits=4")
    ratios = []
    for label, x in arrays.items():
        prepared, cells = Prepared.of(x), []
        for share in SHARES:
            bound = share * float(np.ptp(prepared.present))
            ours, (theirs, peer) = (
                quantize(x, max_error=bound).nbytes,
                best_peer(x, prepared, bound),
            )
            ratios.append(ours / theirs)
            winner = f" **{peer}, {ratios[-1]:.2f}**" if ratios[-1] > CLEAR_WIN else ""
            cells.append(f"{8 * ours / x.size:.3f} / {8 * theirs / x.size:.3f}{winner}")
        q = quantize(x, bits=4)
        decibels = sqnr(prepared.present, prepared.ordinary(q.dequantize()))
        print_row(label, *cells, f"{q.bits_per_value:.3f} bits, {decibels:.2f} dB")
    print(
        f"\nA peer wins by over {CLEAR_WIN - 1:.0%} in {sum(r > CLEAR_WIN for r in ratios)} of "
        f"{len(ratios)} cases. Our size over the best peer's is at most {max(ratios):.2f}, and its "
        f"geometric mean is {np.exp(np.log(ratios).mean()):.3f}."
    )


if __name__ == "__main__":
    describe_machine("pysz", "imagecodecs", "zfpy", "pcodec")
    wanted = sys.argv[1:] or [""]
    main({name: x for name, x in many_variables().items() if any(w in name for w in wanted)})
