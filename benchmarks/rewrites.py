"""What writing a Zarr chunk in several parts costs, in dB about the data's mean."""

import numpy as np
import zarr

from skquant import sqnr
from skquant.zarr import QuantizeCodec

WRITES = (1, 2, 8, 256)
noise = np.random.default_rng(0).standard_normal((256, 256))
CASES = {
    "rows, zero mean": (noise, 0),
    "rows, about an offset": (280 + noise, 0),
    "rows, with a trend": (280 + noise + np.linspace(0, 10, 256)[:, np.newaxis], 0),
    "columns, zero mean": (noise, 1),
}


def written_in_parts(x, axis, bits, n_writes):
    options = {"serializer": QuantizeCodec(bits), "fill_value": np.nan}
    stored = zarr.create_array({}, shape=x.shape, chunks=x.shape, dtype=x.dtype, **options)
    step = x.shape[axis] // n_writes
    for start in range(0, x.shape[axis], step):
        part = (slice(None),) * axis + (slice(start, start + step),)
        stored[part] = x[part]
    return sqnr(x - x.mean(), stored[:] - x.mean())


print(f"| bits | written by | {' | '.join(map(str, WRITES))} |\n{'|---' * 6}|")
for bits in (4, 8):
    for name, (x, axis) in CASES.items():
        figures = (f"{written_in_parts(x, axis, bits, count):.1f}" for count in WRITES)
        print(f"| {bits} | {name} | {' | '.join(figures)} |")
