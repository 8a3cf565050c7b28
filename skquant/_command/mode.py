"""The mode that the options ask for."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import numpy as np

Mode = dict[str, Any]  # keyword arguments of `skquant.quantize`

LOSSLESS: Mode = {"max_error": 0.0}
_NAMES = ("bits", "max_error", "rtol", "atol", "min_sqnr", "max_bits")


def mode_from(arguments: Namespace) -> Mode:
    return {name: value for name in _NAMES if (value := getattr(arguments, name)) is not None}


def mode_text(mode: Mapping[str, Any]) -> str:
    """Such as "rtol=0.01 atol=1e-09". The numbers keep all their digits."""
    return " ".join(f"{name}={mode[name]}".removesuffix(".0") for name in _NAMES if name in mode)


def tolerance_of(mode: Mode) -> tuple[float, float] | None:
    """The relative and the absolute tolerance, if the mode bounds every value's error."""
    if "rtol" in mode:
        return mode["rtol"], mode.get("atol", 0.0)
    return (0.0, mode["max_error"]) if "max_error" in mode else None


def is_within(mode: Mode, x: np.ndarray, x_hat: np.ndarray) -> bool:
    """Whether no finite value breaks the mode's tolerance, if it has one."""
    if (tolerance := tolerance_of(mode)) is None:
        return True
    (rtol, atol), wide = tolerance, np.complex128 if x.dtype.kind == "c" else np.float64
    with np.errstate(all="ignore"):
        x = x.astype(wide)
        return not np.any(np.abs(x_hat.astype(wide) - x) > atol + rtol * np.abs(x))
