"""The header of a ``.npy`` member, in version 1.0 of that format.

NumPy hands a header to Python's parser and then to its own, and a crafted one can crash either.
So only the forms that a writer produces get that far.
"""

import ast
import io
import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from skquant._kernels.types import Array

_OPENING = npy.magic(1, 0)
_TEXT_AT = len(_OPENING) + 2  # after the text's size
LONGEST_HEADER = _TEXT_AT + 0xFFFF

_ESCAPE = r"""\\[\\'"nrtxuU]"""
_ATOM = rf"""b?'(?:[^'\\]|{_ESCAPE})*+'|b?"(?:[^"\\]|{_ESCAPE})*+"|-?\d++(?:\.\d++)?|True|False"""
# Brackets around strings and numbers. Only a separator or a closing bracket may follow a value,
# which leaves no room for an expression.
_LITERAL = re.compile(rf"(?:[\s,:(\[{{]|(?:{_ATOM}|[)\]}}])(?=\s*+(?:[,:)\]}}]|\Z)))*+", re.ASCII)
_TYPE = re.compile(r"[<>|](?:([biufcSUV])(\d{1,10})|[mM]8(?:\[(?:[1-9]\d{0,9})?[a-zA-Z]{1,2}\])?)")
_BYTES_PER_CHARACTER, _BYTES_PER_TIME = 4, 8


class NpyHeader(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    in_columns: bool
    size: int  # of the header itself


def pack_npy_header(array: Array) -> bytes:
    fields = npy.header_data_from_array_1_0(array)
    npy.write_array_header_1_0(file := io.BytesIO(), fields | {"descr": _Escaped(fields["descr"])})
    return file.getvalue()


def parse_npy_header(data: bytes) -> NpyHeader:
    """Of the header that ``data`` starts with. All but a sound one raise ``ValueError``."""
    size = _TEXT_AT + int.from_bytes(data[len(_OPENING) : _TEXT_AT], "little")
    text = data[_TEXT_AT:size].decode("latin-1")
    if not (data.startswith(_OPENING) and size <= len(data) and _LITERAL.fullmatch(text)):
        raise ValueError("not a header of version 1.0")
    try:
        match ast.literal_eval(text):
            case {"descr": descr, "fortran_order": bool(in_columns), "shape": tuple(shape)}:
                _count(shape)
                # NumPy's own sum of the fields' sizes can overflow.
                itemsize, dtype = _itemsize(descr), npy.descr_to_dtype(descr)
                if dtype.itemsize == itemsize:
                    return NpyHeader(shape, dtype, in_columns, size)
    # Python's parser reports brackets that are nested too deeply as a MemoryError.
    except (SyntaxError, TypeError, OverflowError, RecursionError, MemoryError) as error:
        raise ValueError("an unreadable header") from error
    raise ValueError("a wrong key or type")


def _count(shape: tuple[Any, ...]) -> int:
    if not all(type(length) is int and length >= 0 for length in shape):
        raise ValueError("a wrong shape")
    return math.prod(shape)


def _itemsize(descr: Any) -> int:
    """Of a type's name, a type with a shape, or a list of fields; anything else is refused."""
    match descr:
        case str() if found := _TYPE.fullmatch(descr):
            kind, count = found.groups()
            return int(count or _BYTES_PER_TIME) * (_BYTES_PER_CHARACTER if kind == "U" else 1)
        case tuple((base, tuple(shape))):
            return _itemsize(base) * _count(shape)
        case list():
            return sum(map(_field_size, descr))
    raise ValueError("a wrong type")


def _field_size(field: Any) -> int:
    match field:
        case (str() | (_, str()), descr):
            return _itemsize(descr)
        case (str() | (_, str()), descr, shape):
            return _itemsize((descr, shape))
    raise ValueError("a wrong field")


class _Escaped:
    """Shows a type in Latin-1, the header's encoding, with escapes for all other characters."""

    def __init__(self, descr: Any) -> None:
        self._text = repr(_with_plain_strings(descr))

    def __repr__(self) -> str:
        return self._text.encode("latin-1", "backslashreplace").decode("latin-1")


def _with_plain_strings(descr: Any) -> Any:
    """A name that was taken from an array of strings would show as ``np.str_('name')``."""
    if isinstance(descr, list | tuple):
        return type(descr)(map(_with_plain_strings, descr))
    return str(descr) if isinstance(descr, str) else descr
