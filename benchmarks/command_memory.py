"""The command's peak resident memory on inputs of 2 GB. Name kinds to run only those.

It needs Linux, and 6 GB in the temporary folder.
"""

from timing import describe_machine  # isort: skip

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import ml_dtypes
import netCDF4
import numpy as np
from safetensors.numpy import save_file

SHAPE = 484, 721, 1440  # of float32
# A child's peak counts that of the process it was forked from, so a small one stands between.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss * 1024, usage.ru_utime + usage.ru_stime)
"""


def field():
    """One array of 2 GB: a wave that moves, with a little noise."""
    wave = np.sin(np.add.outer(np.arange(SHAPE[1]) / 50, np.arange(SHAPE[2]) / 80))
    plane = 280 + 10 * wave + 0.1 * np.random.default_rng(0).standard_normal(wave.shape)
    x = np.empty(SHAPE, np.float32)
    for step in range(len(x)):
        x[step] = np.roll(plane, 7 * step)
    return x


def write_checkpoint(path):
    """A table of 1 GB, and 30 matrices, in bfloat16."""
    rng = np.random.default_rng(0)
    w = rng.standard_normal((4096, 4096), np.float32).astype(ml_dtypes.bfloat16)
    layers = {f"layer{i}": np.roll(w, i, axis=0) for i in range(30)}
    save_file({"table": np.tile(w, (30, 1)), **layers}, path)


def write_netcdf(path, kind, **storage):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, length in zip("tyx", (None, *SHAPE[1:]), strict=True):
            file.createDimension(name, length)
        file.createVariable("v", "f4", tuple("tyx"), **storage)[:] = field()


CASES = {  # each kind's suffixes, its writer and its mode
    "npy": (".npy", ".skq", lambda path: np.save(path, field()), "--max-error 0.5"),
    "budget": (".npy", ".skq", lambda path: np.save(path, field()), "--max-bits 2"),
    "npz": (".npz", ".skqz", lambda path: np.savez(path, x=field()), "--bits 2"),
    "safetensors": (".safetensors", ".skqz", write_checkpoint, "--bits 4"),
    "classic": (".nc", ".nc", lambda path: write_netcdf(path, "NETCDF3_64BIT_OFFSET"), "--bits 4"),
    "netcdf4": (".nc", ".nc", lambda path: write_netcdf(path, "NETCDF4"), "--max-error 0.5"),
}


def measure(*words):
    line = [sys.executable, "-c", METER, sys.executable, "-m", "skquant", *map(str, words)]
    peak, seconds = map(float, subprocess.check_output(line).split())
    return f"{peak / 1e6:.0f} MB, {seconds:.0f} s"


describe_machine("h5py")
print("| input | mode | largest compressed array | compress | decompress |")
for kind in sys.argv[1:] or CASES:
    suffix, small_suffix, write, mode = CASES[kind]
    with tempfile.TemporaryDirectory() as folder:
        original, small = Path(folder, f"original{suffix}"), Path(folder, f"small{small_suffix}")
        write(original)
        cells = [measure("compress", original, small, *mode.split())]
        original.unlink()
        cells.append(measure("decompress", small, original))
        listing = subprocess.check_output(
            [sys.executable, "-m", "skquant", "info", small, "--json"]
        )
    largest = max(array["nbytes"] for array in json.loads(listing)["arrays"].values())
    print(f"| {kind} | `{mode}` | {largest / 1e6:.0f} MB | {' | '.join(cells)} |", flush=True)
