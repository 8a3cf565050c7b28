"""Store a field with holes in Zarr at a tolerance, through xarray and Dask, and append to it."""

import tempfile

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
import zarr
from scipy.ndimage import gaussian_filter

import skquant
from skquant.zarr import QuantizeCodec

TOLERANCE = 0.01  # kelvin

rng = np.random.default_rng(0)
weather = 60 * gaussian_filter(rng.standard_normal((36, 90, 180)), (2, 4, 4))
land = gaussian_filter(rng.standard_normal((90, 180)), 8) > 0.02
climate = 272 + 28 * np.cos(np.linspace(-np.pi / 2, np.pi / 2, 90))[:, np.newaxis]
kelvin = np.where(land, np.nan, climate + weather).astype(np.float32)
sea = xr.Dataset({"temperature": (("time", "lat", "lon"), kelvin, {"units": "K"})})

with tempfile.TemporaryDirectory() as store:
    # As in many netCDF files, holes are written as 1e20. The codec finds that out by itself.
    encoding = {
        "serializer": QuantizeCodec(max_error=TOLERANCE),
        "compressors": None,
        "chunks": (12, 90, 180),
        "_FillValue": 1e20,
    }
    two_years = sea.isel(time=slice(24)).chunk(time=12)
    two_years.to_zarr(store, encoding={"temperature": encoding}, consolidated=False)
    for month in range(24, 36):  # each append codes its whole chunk again
        sea.isel(time=[month]).to_zarr(store, append_dim="time", consolidated=False)

    stored = xr.open_zarr(store, consolidated=False)["temperature"].values
    n_bytes = zarr.open_group(store)["temperature"].nbytes_stored()

errors = skquant.compare(kelvin, stored)
print(f"{kelvin.nbytes / n_bytes:.0f} times smaller: {8 * n_bytes / kelvin.size:.2f} bits a value")
print(f"worst error {errors.max_error:.5f} K, within {TOLERANCE} K")
print(f"holes kept: {errors.n_mismatched == 0}")
print(f"SQNR about the mean: {errors.sqnr_about_mean:.1f} dB")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 2.6), layout="constrained")
figure.colorbar(left.imshow(stored[-1], origin="lower"), label="K")
error = right.imshow(stored[-1] - kelvin[-1], "coolwarm", origin="lower")
figure.colorbar(error, label="K")
left.set(title="the last month, as stored", xticks=[], yticks=[])
right.set(title="its errors", xticks=[], yticks=[])
figure.savefig("field.png", dpi=90)
print("Wrote field.png")
