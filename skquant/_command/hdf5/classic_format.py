"""Parses classic netCDF: the formats CDF-1, CDF-2 (64-bit offsets) and CDF-5 (64-bit data).

SciPy's reader lacks the last, and netCDF's own reads a truncated file as if it ended in zeros.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12  # the tags of the header's lists
_DAMAGED = "The netCDF file is truncated or damaged"


class ClassicVariable(NamedTuple):
    dimensions: list[str]
    attributes: dict[str, np.ndarray]
    values: np.ndarray


class ClassicFile(NamedTuple):
    dimensions: dict[str, int]  # The unlimited one has the length 0.
    n_records: int
    attributes: dict[str, np.ndarray]
    variables: dict[str, ClassicVariable]


class _Declaration(NamedTuple):
    dimension_numbers: list[int]
    attributes: dict[str, np.ndarray]
    dtype: np.dtype
    start: int


def parse_classic(data: np.ndarray) -> ClassicFile:
    """The variables are views of ``data``, the file's bytes."""
    header = _HeaderReader(data)
    try:
        n_records = header.count()
        dimensions = header.named_list(_DIMENSIONS, header.count)
        attributes = header.named_list(_ATTRIBUTES, header.attribute)
        declarations = header.named_list(_VARIABLES, header.declaration)
        variables = _variables(data, declarations, dimensions, n_records)
    except (LookupError, ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{_DAMAGED}: it does not hold what its header says.") from error
    return ClassicFile(dimensions, n_records, attributes, variables)


def _variables(
    data: np.ndarray,
    declarations: dict[str, _Declaration],
    dimensions: dict[str, int],
    n_records: int,
) -> dict[str, ClassicVariable]:
    names = list(dimensions)
    axes = {key: [names[i] for i in d.dimension_numbers] for key, d in declarations.items()}
    shapes = {key: [dimensions[name] for name in axes[key]] for key in axes}
    # A record holds one step of each variable that has the unlimited dimension.
    step_sizes = {
        key: math.prod(shape[1:]) * declarations[key].dtype.itemsize
        for key, shape in shapes.items()
        if shape[:1] == [0]
    }
    record_size = sum(map(_padded if len(step_sizes) > 1 else int, step_sizes.values()))

    variables = {}
    for key, (_, attributes, dtype, start) in declarations.items():
        shape = shapes[key]
        strides = [dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        if key in step_sizes:
            shape[0], strides[0] = n_records, record_size
        # NumPy checks that the view lies within the file.
        values: np.ndarray = np.ndarray(shape, dtype, data, 0 if 0 in shape else start, strides)
        variables[key] = ClassicVariable(axes[key], attributes, values)
    return variables


def _padded(size: int) -> int:
    return size + -size % 4


class _HeaderReader:
    def __init__(self, data: np.ndarray) -> None:
        self._data, self._position = data, 4
        self._count_size, self._offset_size = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[int(data[3])]

    def count(self) -> int:
        return self._integer(self._count_size)

    def named_list(self, tag: int, read_item: Callable[[], Any]) -> dict[str, Any]:
        found_tag, length = self._integer(4), self.count()
        if found_tag != tag and (found_tag or length):
            raise ValueError("a wrong tag")
        items = {}
        for _ in range(length):
            if not (name := self._take(self.count()).decode().rstrip("\0")) or name in items:
                raise ValueError("a wrong name")
            items[name] = read_item()
        return items

    def attribute(self) -> np.ndarray:
        dtype = self._dtype()
        values = np.frombuffer(self._take(self.count() * dtype.itemsize), dtype)
        return values.astype(dtype.newbyteorder("="))

    def declaration(self) -> _Declaration:
        size = self._count_size
        numbers = np.frombuffer(self._take(self.count() * size), f">u{size}").tolist()
        attributes, dtype = self.named_list(_ATTRIBUTES, self.attribute), self._dtype()
        self.count()  # This is the variable's size, which overflows in a large one.
        return _Declaration(numbers, attributes, dtype, self._integer(self._offset_size))

    def _dtype(self) -> np.dtype:
        return np.dtype(f">{_TYPES[self._integer(4)]}")

    def _integer(self, size: int) -> int:
        return int.from_bytes(self._take(size), "big")

    def _take(self, size: int) -> bytes:
        start, self._position = self._position, self._position + _padded(size)
        if self._position > len(self._data):
            raise ValueError("the end of the file")
        return self._data[start : start + size].tobytes()
