"""What the benchmarks share. Import it first: it limits the peers to one thread."""

import os
import sys

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
# This hides the package `kernels`, through which bitsandbytes would look online for compiled code.
sys.modules["kernels"] = None

import platform  # noqa: E402
import statistics  # noqa: E402
import time  # noqa: E402
import tracemalloc  # noqa: E402
from contextlib import suppress  # noqa: E402
from importlib import metadata  # noqa: E402
from pathlib import Path  # noqa: E402

import skquant  # noqa: E402


def describe_machine(*packages):
    cpu = platform.processor()
    with suppress(OSError, IndexError):
        cpu = Path("/proc/cpuinfo").read_text().split("model name\t: ")[1].splitlines()[0]
    print(f"{cpu}, {os.cpu_count()} cores, back end {skquant.backend()}")
    versions = [f"{name} {metadata.version(name)}" for name in ("numpy", "scikit-learn", *packages)]
    print(f"Python {platform.python_version()}, {', '.join(versions)}")


def interleaved(calls, seconds=4.0, fewest_rounds=5):
    """Each call's median time. They take turns, so a busy spell slows them all alike."""
    for call in calls:
        call()
    times, deadline = [], time.perf_counter() + seconds
    while len(times) < fewest_rounds or time.perf_counter() < deadline:
        times.append([seconds_of(call) for call in calls])
    return [statistics.median(column) for column in zip(*times, strict=True)]


def peak_memory(call):
    """The call's result, and the most bytes that Python and NumPy held during it."""
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, peak


def report(label, value, unit="x", detail=""):
    print(f"{label:58} {value:9.4g} {unit:6}{detail}", flush=True)


def compare(label, ours, peer, size, as_speed=False, seconds=4.0):
    """Report our time over the peer's, or our speed over the peer's."""
    our_time, peer_time = interleaved([ours, peer], seconds)
    ratio = peer_time / our_time if as_speed else our_time / peer_time
    detail = f"{our_time / size * 1e9:.2f} and {peer_time / size * 1e9:.2f} ns"
    report(label, ratio, "fast" if as_speed else "time", detail)


def seconds_of(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start
