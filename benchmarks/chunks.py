"""Small chunks of topography under `max_error`, beside SZ3: alone, in Zarr and in HDF5.

python benchmarks/chunks.py [alone] [stores]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import describe_machine, interleaved  # isort: skip

import hdf5_filter
import hdf5plugin
import numpy as np
import zarr
from max_error import SHARES, print_heading, print_row
from peers import Prepared, sz3
from real_arrays import topography

from skquant import QuantizedArray, quantize
from skquant.hdf5 import Quantize
from skquant.zarr import QuantizeCodec

SIDES = (64, 256)
SHARE_IN_STORES = 1e-3


def time_alone(squares, bound):
    """Microseconds a chunk: ours and SZ3's to bytes, and then from bytes. Also the sizes."""

    def ours():
        return [quantize(square.filled, max_error=bound).tobytes() for square in squares]

    def peer():
        return [sz3(square, bound) for square in squares]

    stored, by_peer = ours(), peer()
    calls = [
        ours,
        peer,
        lambda: [QuantizedArray.frombytes(data).dequantize() for data in stored],
        lambda: [decode() for _, decode in by_peer],
    ]
    sizes = sum(map(len, stored)), sum(len(data) for data, _ in by_peer)
    return np.multiply(interleaved(calls, seconds=1), 1e6 / len(squares)), sizes


def alone():
    """The chunks lie along a diagonal, so they have both land and sea."""
    x = topography()
    print_heading("chunk", "bound", "to bytes, over SZ3", "from bytes", "size")
    for side in SIDES:
        starts = range(0, len(x), side)
        squares = [Prepared.of(x[i : i + side, 2 * i : 2 * i + side].copy()) for i in starts]
        for share in SHARES:
            times, sizes = time_alone(squares, share * float(np.ptp(x)))
            cells = (f"{a / b:.2f} ({a:.0f} and {b:.0f} us)" for a, b in times.reshape(2, 2))
            print_row(f"{side} x {side}", f"{share:g}", *cells, f"{np.divide(*sizes):.2f}")


def write_zarr(path, x, chunks, settings):
    zarr.create_array(path, data=x, chunks=chunks, fill_value=np.nan, overwrite=True, **settings)


def read_zarr(path):
    return zarr.open_array(path)[:]


def size_on_disk(path):
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


def measure_stores(folder, x, side):
    bound = SHARE_IN_STORES * float(np.ptp(x))
    in_zarr, in_hdf5 = (write_zarr, read_zarr), (hdf5_filter.write, hdf5_filter.read)
    codec = {"serializer": QuantizeCodec(max_error=bound), "compressors": None}
    methods = {
        "Zarr, skquant": (*in_zarr, codec),
        "Zarr, its default Zstandard": (*in_zarr, {}),
        "HDF5, skquant": (*in_hdf5, Quantize(max_error=bound)),
        "HDF5, SZ3": (*in_hdf5, hdf5plugin.SZ3(absolute=bound)),
        "HDF5, gzip with shuffle": (*in_hdf5, {"compression": "gzip", "shuffle": True}),
    }
    paths, calls = [folder / str(number) for number in range(len(methods))], []
    for path, (write, read, settings) in zip(paths, methods.values(), strict=True):
        calls += [partial(write, path, x, (side, side), settings), partial(read, path)]
    times = np.reshape(interleaved(calls, seconds=1), (-1, 2)) * 1e9 / x.size
    for name, path, pair in zip(methods, paths, times, strict=True):
        bits = 8 * size_on_disk(path) / x.size
        print_row(f"{side} x {side}", name, f"{bits:.2f}", *(f"{ns:.0f}" for ns in pair))


def stores():
    zarr.config.set({"threading.max_workers": 1})
    print_heading("chunk", "store", "bits a value", "ns to write a value", "ns to read")
    for side in SIDES:
        with tempfile.TemporaryDirectory() as folder:
            measure_stores(Path(folder), topography(), side)


if __name__ == "__main__":
    describe_machine("pysz", "zarr", "h5py", "hdf5plugin")
    for name in sys.argv[1:] or ["alone", "stores"]:
        {"alone": alone, "stores": stores}[name]()
