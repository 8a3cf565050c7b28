"""Chooses the back end, once, when the package is imported."""

import os
from functools import partial
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

from skquant._kernels import twin

try:
    _native: ModuleType | None = import_module("skquant._kernels._native")
except ImportError:
    _native = None

AVAILABLE: tuple[str, ...] = (*(_native.backends() if _native else ()), "numpy")

# The kernels in use, under the names and signatures of the twin.
kernels: Any = SimpleNamespace()


def use(name: str) -> None:
    """Switch every kernel to one back end."""
    if name not in AVAILABLE:
        reason = "" if _native else " (the C extension is not built)"
        raise ValueError(
            f"SKQUANT_BACKEND is {name!r}, but this installation and CPU offer only "
            f"{', '.join(AVAILABLE)}{reason}."
        )
    for kernel in twin.__all__:
        if name == "numpy":
            setattr(kernels, kernel, getattr(twin, kernel))
        else:
            setattr(kernels, kernel, partial(getattr(_native, kernel), name))
    # The twins of these two are in `_arrays/`, and their callers take them in place of None.
    for kernel in ("decode_tile", "fit_structure"):
        loop = None if name == "numpy" else partial(getattr(_native, kernel), name)
        setattr(kernels, kernel, loop)
    kernels.name = name
    # The twin's temporaries should stay in cache; C only has Python's overhead to hide.
    kernels.values_per_call = 1 << 16 if name == "numpy" else 1 << 20


def backend() -> str:
    """Name the kernels in use.

    The fastest that the CPU supports is chosen at import, unless the environment
    variable ``SKQUANT_BACKEND`` names another. All give the same codes.

    Returns
    -------
    {"avx512", "avx2", "portable", "numpy"}
        ``"numpy"`` is the choice when the C extension is not built.
    """
    return str(kernels.name)


use(os.environ.get("SKQUANT_BACKEND") or AVAILABLE[0])
