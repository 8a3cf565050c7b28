"""Real fields through h5py: sizes and times of our filter, gzip and hdf5plugin's lossy filters.

python benchmarks/hdf5_filter.py
"""

from timing import describe_machine, interleaved  # isort: skip

import tempfile
from functools import partial
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
from real_arrays import topography, wind

from skquant.hdf5 import Quantize

# Neither has holes, which the lossy peers do not take. The chunks divide the shapes.
FIELDS = [(wind, (12, 73, 144)), (topography, (512, 512))]
BOUND_OVER_DEVIATION = 0.01


def filters(bound):
    return {
        "Quantize(max_error)": Quantize(max_error=bound),
        "Quantize(bits=8)": Quantize(8),
        "gzip with shuffle": {"compression": "gzip", "shuffle": True},
        "SZ3": hdf5plugin.SZ3(absolute=bound),
        "SPERR": hdf5plugin.Sperr(absolute=bound),
        "ZFP": hdf5plugin.Zfp(accuracy=bound),
    }


def write(path, x, chunks, settings):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=x, chunks=chunks, fillvalue=np.nan, **settings)


def read(path):
    with h5py.File(path) as file:
        return file["x"][:]


def measure(folder, load, chunks):
    x = load()
    bound = BOUND_OVER_DEVIATION * float(x.std())
    methods = filters(bound)
    paths = [folder / f"{number}.h5" for number in range(len(methods))]
    pairs = zip(paths, methods.values(), strict=True)
    writing = interleaved([partial(write, path, x, chunks, settings) for path, settings in pairs])
    reading = interleaved([partial(read, path) for path in paths])
    print(f"\n{load.__name__} {x.shape}, in chunks of {chunks}, at a bound of {bound:.3g}")
    print(f"{'':20} {'bits':>6} {'error/bound':>12} {'write, ns':>10} {'read, ns':>9}")
    for name, path, write_time, read_time in zip(methods, paths, writing, reading, strict=True):
        error = np.abs(read(path).astype(np.float64) - x).max() / bound
        bits, scale = 8 * path.stat().st_size / x.size, 1e9 / x.size
        print(f"{name:20} {bits:6.2f} {error:12.2f} {write_time * scale:10.1f}", end=" ")
        print(f"{read_time * scale:9.1f}")


if __name__ == "__main__":
    describe_machine("h5py", "hdf5plugin")
    with tempfile.TemporaryDirectory() as scratch:
        for field in FIELDS:
            measure(Path(scratch), *field)
