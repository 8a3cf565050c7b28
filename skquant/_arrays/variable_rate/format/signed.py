"""Signed varints, which map 0, -1, 1, -2, ... to 0, 1, 2, 3, ... so that small ones stay short."""

from skquant._arrays.container.fields import FieldReader, varints
from skquant._arrays.variable_rate.format.ordinals import wrapped


def write_signed(*numbers: int) -> bytes:
    return varints(*(2 * n if n >= 0 else -2 * n - 1 for n in map(wrapped, numbers)))


def read_signed(reader: FieldReader) -> int:
    code = reader.varint()
    return wrapped(-(code + 1) // 2 if code % 2 else code // 2)
