"""What writing part of a Zarr chunk costs the values that were already in it."""

import numpy as np
import zarr

from skquant import sqnr
from skquant.zarr import QuantizeCodec

rng = np.random.default_rng(0)
x = rng.standard_normal((1024, 200), np.float32)
WRITES = (1, 10, 100)

print(f"| bits | rewritten each time | none | {' | '.join(map(str, WRITES))} |\n{'|---' * 6}|")
for bits in (4, 8):
    for name, part in [("one row", np.s_[-1:]), ("one column", np.s_[:, -1:])]:
        stored = zarr.create_array(
            {}, data=x, chunks=x.shape, serializer=QuantizeCodec(bits), fill_value=np.nan
        )
        decibels = [sqnr(x[:-1, :-1], stored[:-1, :-1])]
        for count in range(1, max(WRITES) + 1):
            stored[part] = rng.standard_normal(x[part].shape)
            if count in WRITES:
                decibels.append(sqnr(x[:-1, :-1], stored[:-1, :-1]))
        print(f"| {bits} | {name} | {' | '.join(f'{value:.1f}' for value in decibels)} |")
