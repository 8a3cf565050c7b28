"""The figures of what was lost, as table cells and as JSON."""

import json
import math
from typing import Any, NamedTuple

from skquant._command.files.contents import Entry
from skquant._command.terminal import listed, shape_text, show, show_table, size_text, tell

ERROR_HEADINGS = ["SQNR", "about mean", "max error", "mean error"]
# Below this SQNR about the mean, in dB, the errors are a third as large as the values' variation.
_LEAST_USEFUL_SQNR = 10


class Row(NamedTuple):
    """What `compress` did to one array."""

    original: Entry
    n_bytes: int
    comparison: Any = None  # from `skquant.compare`, if the array was quantized
    reason: str | None = None  # why it was kept exactly instead


def show_rows(rows: list[Row], before: int, after: int, with_relative_error: bool) -> None:
    """``before`` and ``after`` are the sizes of the two files."""
    headings = ERROR_HEADINGS + ["max relative"] * with_relative_error
    table = [["name", "type", "shape", "before", "after", *headings]]
    for entry, n_bytes, comparison, reason in rows:
        outcome = [f"exact ({reason})"] if reason else error_cells(comparison)
        if with_relative_error and len(outcome) == len(ERROR_HEADINGS):
            outcome.append(f"{comparison.max_relative_error:.4g}" if comparison.n_compared else "")
        sizes = size_text(entry.n_bytes), size_text(n_bytes)
        table.append([entry.name, entry.type_name, shape_text(entry.shape), *sizes, *outcome])
    show_table(table, n_text_columns=3)
    change = f"{before / after:.3g} times smaller" if after < before else "no smaller"
    show(f"{size_text(before)} became {size_text(after)}, {change}.")


def warn_of_lost_variation(rows: list[Row]) -> None:
    """A tolerance such as 1% sounds harmless, but it can be most of how much a pressure varies."""
    names = [
        row.original.name
        for row in rows
        if row.comparison
        and row.comparison.max_error > 0
        and row.comparison.sqnr_about_mean < _LEAST_USEFUL_SQNR
    ]
    if names:
        tell(
            f"warning: the tolerance loses much of the variation in {listed(names)}: under "
            f"{_LEAST_USEFUL_SQNR} dB about the mean are left. Consider a smaller one, with --only."
        )


def error_cells(comparison: Any) -> list[str]:
    if not comparison.n_compared:
        return ["no values", "", "", ""]
    if not (comparison.max_error or comparison.n_mismatched):
        return ["exact"]
    return [
        f"{comparison.sqnr:.1f} dB",
        f"{comparison.sqnr_about_mean:.1f} dB",
        f"{comparison.max_error:.4g}",
        f"{comparison.mean_error:.2g}",
    ]


def show_json(document: dict[str, Any]) -> None:
    print(json.dumps(_for_json(document), indent=2, allow_nan=False))


def _for_json(value: Any) -> Any:
    """JSON has no NaN, no infinity and no complex numbers."""
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, complex):
        return _for_json([value.real, value.imag])
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)  # "NaN" or "Infinity", which most languages read as a number
    return value
