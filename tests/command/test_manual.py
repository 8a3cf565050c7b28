"""Runs the commands that the manual shows, and checks what it says that they print."""

import doctest
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from safetensors.numpy import save_file
from scipy.ndimage import gaussian_filter

from skquant._command.main import main

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"```(?:console|sh)\n(.*?)```", re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )?skquant (.*)\n((?:(?!\$ |skquant ).*\n)*)", re.MULTILINE)


def commands(page):
    return [
        found for text in BLOCK.findall(page.read_text("utf-8")) for found in COMMAND.findall(text)
    ]


@pytest.fixture
def _samples(rng):
    a, b = gaussian_filter(rng.standard_normal((2, 12, 90, 180), np.float32), (0, 1, 3, 3))
    axes = "time", "lat", "lon"
    grid = {"lat": np.arange(-89.0, 90, 2), "lon": np.arange(0.0, 360, 2)}
    weather = xr.Dataset(
        {"temperature": (axes, 280 + 100 * a), "rain": (axes, np.exp(30 * b))}, grid
    )
    weather.to_netcdf("weather.nc", engine="h5netcdf")
    save_file({"h.0.mlp.c_fc.weight": a[0], "h.0.ln_1.bias": b[0, 0]}, "model.safetensors")


@pytest.mark.usefixtures("_samples")
@pytest.mark.parametrize(
    "page",
    list(filter(commands, [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])),
    ids=lambda page: page.name,
)
def test_page(page, capsys):
    def outline(text):
        """The figures move with every change to the encoder, so only their places are checked."""
        return re.sub(r"-?\d[\d.]*(e-\d+)?( [kM]?B)?", "0", text)

    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for line, shown in commands(page):
        assert main(shlex.split(line, comments=True)) == 0
        printed = capsys.readouterr().out
        assert not shown or doctest.OutputChecker().check_output(
            outline(shown), outline(printed), flags
        ), printed
