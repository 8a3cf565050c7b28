"""The default design against Lloyd-Max: its loss, its segments and its time.

python benchmarks/designs.py [STEP] tries every N up to 256, then every STEP-th to 65,536.
"""

import sys
import time

from timing import describe_machine, report  # isort: skip

from scipy import stats

from skquant import design


def survey(levels, distribution="gaussian"):
    """The worst loss in dB, the most segments and the longest time."""
    rows = []
    for n in levels:
        start = time.perf_counter()
        spline = design.spline_compander(n, distribution=distribution)
        seconds = time.perf_counter() - start
        loss = design.lloyd_max(n, distribution=distribution).sqnr() - spline.sqnr()
        rows.append((loss, len(spline.coef), seconds))
    return map(max, zip(*rows, strict=True))


describe_machine("scipy")
step = int(sys.argv[1]) if len(sys.argv) > 1 else 1001
for levels in (range(2, 33), range(33, 257), range(65_536, 256, -step)):
    loss, segments, seconds = survey(levels)
    label = f"gaussian, {len(levels)} N from {min(levels)} to {max(levels)}"
    report(f"{label}: loss", loss, "dB")
    report(f"{label}: segments", segments, "")
    report(f"{label}: time", seconds, "s")

for name, distribution in [
    ("laplace", "laplace"),
    ("logistic", stats.logistic()),
    ("t(5)", stats.t(5)),
    ("gennorm(1.5)", stats.gennorm(1.5)),
]:
    loss, segments, seconds = survey(range(2, 257), distribution)
    detail = f"up to {segments} segments and {seconds:.2f} s"
    report(f"{name}, every N to 256: loss", loss, "dB", detail=detail)
