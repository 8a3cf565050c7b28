"""What the reader of every kind of file gives."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skquant._command.mode import Mode
from skquant._command.narrow import is_narrow

ONLY_ARRAY = "array"  # the name of the array in a file that gives it none


class Entry(NamedTuple):
    """One array of a file."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype  # of the original
    n_bytes: int  # in this file
    read: Callable[[], Any]  # gives something that can be indexed by a box
    mode: Mode | None = None  # if skquant coded it

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def type_name(self) -> str:
        if self.dtype.names:
            return "record"
        notes: Any = self.dtype.metadata or {}  # where h5py says what an object stands for
        is_text = self.dtype.kind in "SU" or any(notes.get("vlen") is t for t in (str, bytes))
        return "text" if is_text else self.dtype.name


class Contents(NamedTuple):
    path: Path
    kind: str
    entries: list[Entry]
    metadata: dict[str, str]

    @property
    def size(self) -> int:
        return sum(entry.size for entry in self.entries)

    @property
    def is_one_array(self) -> bool:
        return self.kind in ("npy", "skq")

    def subject(self, entry: Entry) -> str:
        """How a message refers to ``entry``."""
        return str(self.path) if self.is_one_array else f"{self.path}, array '{entry.name}'"


def is_number(dtype: np.dtype) -> bool:
    """Whether `skquant.quantize` can give every value of this type back."""
    widest = 16 if dtype.kind == "c" else 8
    return is_narrow(dtype) or (dtype.kind in "biufc" and dtype.itemsize <= widest)


def reason_in_type(entry: Entry) -> str | None:
    """Why an array of this type and shape is kept exactly in any kind of file, if it is."""
    if entry.dtype.kind in "biu":
        return "integers"
    if not is_number(entry.dtype):
        return "long double" if entry.dtype.kind in "fc" else "not numbers"
    if entry.dtype.name == "float8_e8m0fnu":
        return "exponents"  # They scale whole blocks of other values.
    return "empty" if not entry.size else "scalar" if not entry.shape else None
