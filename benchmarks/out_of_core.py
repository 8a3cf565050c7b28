"""Fit, score and write 8 GB with two workers of 1 GB; then again, ending a worker in each step."""

import hashlib
import os
import resource
import signal
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from timing import describe_machine  # isort: skip

import dask.array as da
import numpy as np
import zarr
from distributed import Client, LocalCluster

from skquant import SplineCompandingQuantizer, sqnr
from skquant.zarr import QuantizeCodec

SHAPE, CHUNKS = (5_242_880, 384), (16_384, 384)


def write(x, folder):
    options = {"serializer": QuantizeCodec(), "compressors": None, "fill_value": np.nan}
    stored = zarr.create_array(
        folder, shape=SHAPE, chunks=CHUNKS, dtype=x.dtype, overwrite=True, **options
    )
    da.store(x, stored, lock=False)
    digest = hashlib.sha256()
    for row in range(stored.nchunks):
        digest.update(Path(folder, "c", str(row), "0").read_bytes())
    return digest.hexdigest()


def peak_resident_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def with_a_worker_ended(client, step, after):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(step)
        time.sleep(after)
        victim = client.cluster.workers[0].pid  # a child of this process; its nanny replaces it
        if running.done():
            sys.exit("The step finished before a worker could be ended.")
        os.kill(victim, signal.SIGKILL)
        return running.result()


def main(client, folder):
    x = da.random.default_rng(0).standard_normal(SHAPE, chunks=CHUNKS, dtype=np.float32) + 3
    print(f"{x.nbytes / 1e9:.2f} GB in {x.npartitions} chunks, generated as they are read")
    quantizer = SplineCompandingQuantizer()
    steps = {
        "fit": lambda: np.append(quantizer.fit(x).mean_, quantizer.scale_),
        "score": lambda: quantizer.score(x),
        "write": lambda: write(x, folder),
    }
    for name, step in steps.items():
        start = time.perf_counter()
        expected = step()
        seconds = time.perf_counter() - start
        peak = max(client.run(peak_resident_bytes).values())
        same = np.array_equal(with_a_worker_ended(client, step, seconds / 2), expected)
        print(
            f"{name}: {seconds:.0f} s, worker peak {peak / 1e6:.0f} MB; same after a loss: {same}"
        )
        if not same:
            sys.exit(1)
        client.wait_for_workers(2)
    size = zarr.open_array(folder).nbytes_stored()
    print(f"score {quantizer.score(x):.2f} dB; store {size / 1e9:.2f} GB", end=" ")
    print(f"at {sqnr(x - 3, da.from_zarr(folder) - 3):.2f} dB about the mean")


if __name__ == "__main__":
    describe_machine("dask", "zarr")
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": http}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="1GB", **local) as cluster,
        Client(cluster) as client,
        tempfile.TemporaryDirectory() as folder,
    ):
        main(client, folder)
