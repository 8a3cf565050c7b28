"""What indexing costs, and whether an archive's other members slow the reading of one."""

from timing import compare, describe_machine, interleaved, peak_memory, report  # isort: skip

import tempfile
from pathlib import Path

import numpy as np

import skquant

rng = np.random.default_rng(0)
table = rng.standard_normal((100_000, 256), np.float32)


def scattered_over_adjacent(label, q):
    """Each call takes other rows, so that neither finds its own in the nearest caches."""
    ids, starts = rng.integers(0, len(q), (500, 1000)), rng.integers(0, len(q) - 1000, 500)
    turns = iter(range(10**9))

    def adjacent():
        start = int(starts[next(turns) % 500])
        return q[start : start + 1000]

    ours, theirs = interleaved([lambda: q[ids[next(turns) % 500]], adjacent], seconds=2)
    detail = f"{ours * 1e3:.2f} and {theirs * 1e3:.2f} ms"
    report(f"1,000 scattered rows over adjacent, {label}", ours / theirs, "time", detail)


def read_small_member(path):
    with skquant.load_arrays(path, mmap=True) as archive:
        return archive["small"].dequantize()


describe_machine()
q = skquant.quantize(table)
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    q.save(folder / "table.skq")
    scattered_over_adjacent("bits=4", q)
    with skquant.load(folder / "table.skq", mmap=True) as mapped:
        scattered_over_adjacent("mapped", mapped)
    scattered_over_adjacent("300 columns", skquant.quantize(np.resize(table, (100_000, 300))))
    scattered_over_adjacent("max_error=0.1", skquant.quantize(table, max_error=0.1))

    for label, rows in {"few": 1, "many": len(table)}.items():
        others = {f"plain {i}": table[:rows] + i for i in range(4)} | {"q": q if rows > 1 else 0}
        skquant.save_arrays(folder / label, others | {"small": skquant.quantize(table[:16])})
    sizes = " over ".join(f"{(folder / n).stat().st_size / 1e6:.3g}" for n in ("many", "few"))
    compare(
        f"open an archive and read 4,096 values: {sizes} MB",
        lambda: read_small_member(folder / "many"),
        lambda: read_small_member(folder / "few"),
        size=4096,
    )

indices = {
    "q[:, 5]": np.s_[:, 5],
    "q[:, 10:60]": np.s_[:, 10:60],
    "q[:, ::2]": np.s_[:, ::2],
    "q[::10]": np.s_[::10],
    "q[table > 1]": table > 1,
}
for label, index in indices.items():
    ours, whole = interleaved([lambda i=index: q[i], lambda i=index: q.dequantize()[i]], seconds=1)
    result, peak = peak_memory(lambda i=index: q[i])
    detail = f"{ours * 1e3:.1f} ms, {(peak - result.nbytes) / 1e6:.1f} MB beyond the result"
    report(f"{label} over decoding all first", ours / whole, "time", detail)
