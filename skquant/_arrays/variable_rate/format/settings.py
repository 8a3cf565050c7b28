"""What the user asked for, and what the header keeps for the tiles."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, little_endian, varints
from skquant._arrays.container.header import Extent, Header
from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs import as_real_array

VARIABLE_RATE = 1  # this coder's number in the header
# An array that was given `bits` is stored in tiles only if that is both exact and smaller.
TARGETS = ("max_error", "min_sqnr", "max_bits", "rtol", "bits")
_SECOND_ARGUMENTS = {"rtol": "atol", "bits": "block_size"}


class Target(NamedTuple):
    """One of `TARGETS`, and the numbers that the user gave for it."""

    name: str
    value: float
    second: float = 0.0  # `atol` beside `rtol`, or `block_size` beside `bits`

    @property
    def params(self) -> dict[str, Any]:
        """The same as arguments of `quantize`."""
        number = int if self.name == "bits" else float
        second = {_SECOND_ARGUMENTS[self.name]: number(self.second)} if self.second else {}
        return {self.name: number(self.value), **second}

    @classmethod
    def checked(cls, name: str, value: Any) -> "Target":
        if isinstance(value, bool | np.bool_ | str | bytes):
            raise WrongTypeError(f"{name} must be a number, got {value!r}.")
        try:
            given: Any = value if isinstance(value, Real) else as_real_array(value, name)[()]
            number = math.nan if isinstance(given, np.ndarray) else float(given)
        except OverflowError:
            number = math.inf
        if not 0 <= number < math.inf:
            raise ValueError(f"{name} must be one finite number, 0 or more, got {value!r}.")
        return cls(name, number + 0.0)


def write_settings(target: Target, clamps: list[Extent]) -> bytes:
    """``clamps`` are the ranges that tiles decode into: the header's extents, or narrower ones."""
    ends = (little_endian([low, high], markers.dtype) for low, high, markers in clamps)
    numbers = [target.value, target.second][: 1 + (target.name in _SECOND_ARGUMENTS)]
    return b"".join([varints(TARGETS.index(target.name)), little_endian(numbers, "f8"), *ends])


def read_settings(header: Header) -> tuple[Target, list[Extent]]:
    reader = FieldReader(header.settings)
    kind = reader.varint()
    require(kind < len(TARGETS), "target")
    name, value = TARGETS[kind], reader.float64()
    second = reader.float64() if name in _SECOND_ARGUMENTS else 0.0
    require(0 <= value < math.inf and 0 <= second < math.inf, "target")
    clamps = []
    for low, high, markers in header.extents:
        ends = reader.array(markers.dtype, 2)
        require(low <= ends[0] <= ends[1] <= high, "range")
        clamps.append(Extent(ends[0], ends[1], markers))
    require(not reader.rest(), "size")
    return Target(name, value, second), clamps
