"""Rows of bytes as a database, a file or a queue hands them back."""

from typing import Any

import numpy as np

from skquant._kernels.types import Array
from skquant._plumbing.inputs import kinds, tables

_BYTES = bytes, bytearray, memoryview


def byte_rows(x: Any, row_size: int | None) -> Array | None:
    """``x`` as a uint8 matrix if it holds byte strings, and otherwise None.

    One byte string alone holds rows of ``row_size`` end to end, or one row if that is None.
    """
    if _is_byte_string(x):
        data = np.frombuffer(bytes(x), np.uint8)
        if row_size and len(data) % row_size:
            raise ValueError(f"X has {len(data)} bytes, which is not whole rows of {row_size}.")
        return data.reshape(-1, row_size) if row_size else data[np.newaxis]
    if isinstance(x, np.ndarray) and _is_fixed_size_bytes(x.dtype) and x.shape[1:] in ((), (1,)):
        # Read through a view, as NumPy drops the zeros that end an item.
        return np.ascontiguousarray(x).view(np.uint8).reshape(-1, x.itemsize)
    rows = _cells_of_one_column(x)
    if not any(map(_is_byte_string, rows)):
        return None
    for index, row in enumerate(rows):
        if not _is_byte_string(row):
            raise ValueError(f"X holds byte strings, but row {index} is {row!r}. Drop that row.")
    rows = [bytes(row) for row in rows]
    if len(sizes := set(map(len, rows))) > 1:
        raise ValueError(
            f"X holds byte strings of {min(sizes)} to {max(sizes)} bytes, but packed rows have one "
            "size. Check that the store keeps the zeros at the end of a row."
        )
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), sizes.pop())


def _is_byte_string(x: object) -> bool:
    if isinstance(x, memoryview):  # of anything else, it is an array of numbers
        return x.ndim == 1 and x.itemsize == 1
    return isinstance(x, _BYTES)


def _is_fixed_size_bytes(dtype: np.dtype) -> bool:
    return dtype.type in (np.bytes_, np.void) and dtype.names is None


def _cells_of_one_column(x: Any) -> list[Any]:
    """The Python objects in a list, a series or a table of one column; none for other input."""
    if kinds.is_table(x):
        if len(tables.column_names(x)) != 1:
            return []
        ((_, x),) = tables.named_columns(x)
    if not isinstance(x, list | tuple):
        kind = str(getattr(x, "dtype", getattr(x, "type", ""))).lower()
        if kinds.is_lazy(x) or not (kind == "object" or "binary" in kind or "|s" in kind):
            return []
        x = x.to_pylist() if hasattr(x, "to_pylist") else list(x)
    return [row[0] if _is_record_of_one(row) else row for row in x]


def _is_record_of_one(row: Any) -> bool:
    """Whether a row is a record of one column, as a database cursor gives it."""
    is_sequence = hasattr(row, "__getitem__") and not isinstance(row, (*_BYTES, str, dict))
    return is_sequence and getattr(row, "ndim", 1) == 1 and len(row) == 1
