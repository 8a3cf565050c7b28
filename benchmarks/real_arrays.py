"""Real float32 arrays, with NaN for what is missing, from the packages that ship them.

docs/performance.md says how to install those. The model is downloaded from Hugging Face, once.
"""

import wave
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

MODEL = "sentence-transformers/all-MiniLM-L6-v2"
SOUNDS = Path("/usr/share/asterisk/sounds/en_US_f_Allison")
FERRET = Path("/usr/share/ferret-vis/data")
NCL = Path("/usr/share/ncarg/data/cdf")


def checkpoint():
    from huggingface_hub import hf_hub_download
    from safetensors.numpy import load_file

    return load_file(hf_hub_download(MODEL, "model.safetensors"))


def weights():
    tensors = checkpoint().items()
    return next(t for name, t in tensors if name.endswith("layer.2.intermediate.dense.weight"))


def speech(length=2_000_000):
    def samples(path):
        with wave.open(str(path)) as sound:
            return np.frombuffer(sound.readframes(sound.getnframes()), "<i2")

    joined = np.concatenate([samples(path) for path in sorted(SOUNDS.rglob("*.wav"))])
    return joined[:length].astype(np.float32)


def field(file, name):
    with netcdf_file(FERRET / file, mmap=False, maskandscale=True) as data:
        return np.ma.filled(data.variables[name][:].astype(np.float32), np.nan)


def topography():
    return field("etopo5.cdf", "ROSE")[800:1824, :2048].copy()


def wind():
    return field("monthly_navy_winds.cdf", "UWND")


def ocean():
    return field("levitus_climatology.cdf", "TEMP")


REAL_ARRAYS = {load.__name__: load for load in (weights, speech, topography, wind, ocean)}


def many_variables():
    """The 37 sizeable float variables among NCL's sample files, by "file:variable".

    They are station reports with holes, storms that were once packed, currents, ice and terrain.
    """
    from netCDF4 import Dataset

    arrays = {}
    for path in sorted(NCL.iterdir()):
        if path.name.endswith("_sao.cdf") and path.name != "950318_sao.cdf":
            continue  # These are the hours of that one day.
        with Dataset(path) as data:
            for name, variable in data.variables.items():
                if (x := _as_sample(name, variable)) is not None:
                    arrays[f"{path.stem}:{name}"] = x
    return arrays


def _as_sample(name, variable, most_values=400_000):
    """The variable, cut along its longest axis; or None if it is no fair test of a coder."""
    is_coordinate = "lat" in name.lower() or "lon" in name.lower()
    if np.dtype(variable.dtype).kind != "f" or variable.size < 20_000 or is_coordinate:
        return None
    x = np.ma.filled(variable[:].astype(np.float32), np.nan).squeeze()
    axis = int(np.argmax(x.shape))
    x = x.take(range(min(x.shape[axis], most_values * x.shape[axis] // x.size)), axis)
    return x if x.ndim <= 3 and len(np.unique(x[~np.isnan(x)])) > 20 else None
