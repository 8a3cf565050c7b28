"""The columns of pandas, polars and Arrow tables."""

import re
from collections.abc import Iterable
from typing import Any

from skquant._plumbing.inputs import kinds

_NUMBER_TYPE = re.compile(r"u?int\d|float|halffloat|double|bool|complex", re.IGNORECASE)


def column_names(table: Any) -> list[Any]:
    return list(table.column_names if kinds.is_arrow_table(table) else table.columns)


def named_columns(table: Any) -> Iterable[tuple[Any, Any]]:
    if kinds.is_arrow_table(table):
        return zip(table.column_names, table.columns, strict=True)
    return (table.to_dict() if kinds.is_polars(table) else table).items()


def doubtful_columns(table: Any) -> Iterable[tuple[Any, Any]]:
    """Find the columns whose type does not show that they hold plain numbers."""
    types = table.schema.types if kinds.is_arrow_table(table) else list(table.dtypes)
    doubtful = {dtype for dtype in set(types) if not _NUMBER_TYPE.match(str(dtype))}
    if not doubtful:
        return []
    columns = zip(named_columns(table), types, strict=True)
    return [column for column, dtype in columns if dtype in doubtful]
