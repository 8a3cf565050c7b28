"""Numbers, tables and comments as C text.

The C in this folder has ``$name`` for the header's prefix, ``$NAME`` for that of its macros, and
``$INPUT`` and ``$CODE`` for its two types. No word that follows ``$name_`` may be the tail of
another, or two headers could clash.
"""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skquant._kernels.types import Array

LINE_WIDTH = 100


class Field(NamedTuple):
    """A member of a struct, with its value in each element of an array."""

    name: str
    values: Any
    comment: str = ""
    dtype: Any = None  # by default, the smallest unsigned type that holds the values


class Pool:
    """Joins tables end to end, and stores equal ones only once."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self.tables: list[Array] = []
        self._size = 0

    def add(self, table: Array) -> int:
        """Returns the index at which the table starts."""
        key = table.tobytes()
        if len(table) and key not in self._starts:
            self._starts[key] = self._size
            self.tables.append(table)
            self._size += len(table)
        return self._starts.get(key, 0)


def c_type(dtype: Any) -> str:
    return "float" if np.dtype(dtype).kind == "f" else f"{np.dtype(dtype).name}_t"


def array(name: str, tables: Sequence[Array], dtype: Any) -> str:
    """A constant array, in which each table starts a line."""
    # On a long table, textwrap would take longer than all the rest of the export.
    one_line = re.compile(rf"\S.{{0,{LINE_WIDTH - 6}}},")
    lines = [
        f"    {line}"
        for table in tables
        for line in one_line.findall(", ".join(_literals(table, dtype)) + ",")
    ] or ["    0, /* never read, but C allows no empty array */"]
    return "\n".join([f"static const {c_type(dtype)} $name_{name}[] = {{", *lines, "};"])


def struct_array(name: str, fields: Sequence[Field]) -> str:
    """The type ``name``, and a constant array of it under the plural."""
    typed = [
        field._replace(dtype=np.dtype(field.dtype or np.min_scalar_type(max(field.values))))
        for field in fields
    ]
    members = [f"    {c_type(field.dtype)} {field.name};" for field in typed]
    width = max(map(len, members))
    members = [
        f"{member:{width}} /* {field.comment} */" if field.comment else member
        for member, field in zip(members, typed, strict=True)
    ]
    columns = [_literals(field.values, field.dtype) for field in typed]
    rows = [f"    {{{', '.join(row)}}}," for row in zip(*columns, strict=True)]
    declaration = f"static const $name_{name} $name_{name}s[] = {{"
    return "\n".join(
        ["typedef struct {", *members, f"}} $name_{name};", "", declaration, *rows, "};"]
    )


def quoted(text: str) -> str:
    """Any text as one line of ASCII, with no start or end of a comment in it, and no trigraph."""
    return re.sub(
        r"(?<=/)\*|\*(?=/)|\?(?=\?)", lambda match: f"\\u{ord(match[0]):04x}", json.dumps(text)
    )


def _literals(values: Any, dtype: Any) -> list[str]:
    values = np.asarray(values).astype(dtype)
    if values.dtype.kind == "f":
        return [_float_literal(value) for value in values]
    # Without the suffix, a 32-bit machine would take the largest values for 64-bit ones.
    suffix = "u" if values.dtype == np.uint32 else ""
    return [f"{value}{suffix}" for value in values.tolist()]


def _float_literal(value: np.float32) -> str:
    """With the fewest digits that give the same float."""
    is_moderate = not value or 1e-4 <= abs(float(value)) < 1e7
    write = np.format_float_positional if is_moderate else np.format_float_scientific
    return f"{write(value, trim='0')}f"
