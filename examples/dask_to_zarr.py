"""From Dask to a quantized Zarr store and back, never holding the whole array."""

import tempfile

import dask.array as da
import numpy as np
import zarr
from dask.diagnostics import ProgressBar

from skquant import sqnr
from skquant.zarr import QuantizeCodec

x = da.random.default_rng(0).laplace(size=(49_000, 384), chunks=(4096, 384)).astype(np.float32)

with tempfile.TemporaryDirectory() as folder, ProgressBar():
    stored = zarr.create_array(
        folder,
        shape=x.shape,
        dtype=x.dtype,
        chunks=x.chunksize,  # so that each task writes whole chunks, once
        serializer=QuantizeCodec(bits=4),
        fill_value=np.nan,  # under the default of 0, every exact zero costs extra bytes
    )
    da.store(x, stored, lock=False)
    decibels = sqnr(x, da.from_zarr(folder))
    size = stored.nbytes_stored()

print(f"size: {x.nbytes / 1e6:.1f} MB to {size / 1e6:.1f} MB, {8 * size / x.size:.2f} bits a value")
print(f"SQNR: {decibels:.1f} dB")
