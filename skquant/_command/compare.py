"""``skquant compare``."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

import numpy as np

import skquant
from skquant._command.errors import CommandError, concerning
from skquant._command.files import kinds
from skquant._command.files.contents import Contents, Entry, is_number
from skquant._command.pieces import Box, LazyArray, boxes
from skquant._command.report import ERROR_HEADINGS, error_cells, show_json
from skquant._command.terminal import Progress, shape_text, show_table


def run(arguments: Namespace) -> None:
    path, other_path = arguments.first, arguments.second
    with (
        kinds.opened(path, kinds.identify(path)) as first,
        kinds.opened(other_path, kinds.identify(other_path)) as second,
        Progress(first.size) as progress,
    ):
        pairs, unmatched = _pair_up(first, second)
        outcomes = {}
        for name, (entry, other) in pairs.items():
            progress.name = name
            outcomes[name] = _measure(_read(first, entry), _read(second, other))
            progress.advance(entry.size)

    if arguments.json:
        arrays = {name: _facts(outcome) for name, outcome in outcomes.items()}
        show_json({"arrays": arrays, "unmatched": unmatched})
    elif outcomes:
        heading = ["name", *ERROR_HEADINGS, "max relative", "RMS error", "mismatched"]
        rows = [[name, *_cells(outcome)] for name, outcome in outcomes.items()]
        show_table([heading, *rows], n_text_columns=1)
    if unmatched:
        (name, why), *others = unmatched.items()
        more = f", and {len(others)} more could not be compared" if others else ""
        raise CommandError(f"'{name}' {why}{more}.")


def _pair_up(
    first: Contents, second: Contents
) -> tuple[dict[str, tuple[Entry, Entry]], dict[str, str]]:
    """Return the pairs of arrays by name, and for every other name what is amiss."""
    left, right = ({entry.name: entry for entry in side.entries} for side in (first, second))
    if len(left) == len(right) == 1 and (first.is_one_array or second.is_one_array):
        right = dict(zip(left, second.entries, strict=True))
    pairs, unmatched = {}, {}
    for name in left | right:
        if name not in left or name not in right:
            unmatched[name] = f"is only in {first.path if name in left else second.path}"
        elif left[name].shape != right[name].shape:
            shapes = (shape_text(side[name].shape) for side in (left, right))
            unmatched[name] = f"has the shapes {' and '.join(shapes)}"
        else:
            pairs[name] = left[name], right[name]
    return pairs, unmatched


def _read(contents: Contents, entry: Entry) -> LazyArray:
    """Two files are read in turns, so each read must say which of them failed."""
    with concerning(contents.subject(entry)):
        values = entry.read()

    def read(box: Box) -> Any:
        with concerning(contents.subject(entry)):
            return values[box]

    return LazyArray(values.shape, values.dtype, read, getattr(values, "stored_chunk", None))


def _measure(x: LazyArray, x_hat: LazyArray) -> Any:
    """Return what `skquant.compare` does; or for text and the like, whether the two are equal."""
    if all(is_number(side.dtype) or side.dtype.kind in "fc" for side in (x, x_hat)):
        return skquant.compare(x, x_hat)
    return all(_are_equal(x[box], x_hat[box]) for box in boxes(x))


def _are_equal(a: np.ndarray, b: np.ndarray) -> bool:
    """A missing date, or a NaN in a record or in a row of its own length, equals itself."""
    if a.shape != b.shape or a.dtype.names != b.dtype.names:
        return False
    if a.dtype.names:
        return all(_are_equal(a[name], b[name]) for name in a.dtype.names)
    if a.dtype == b.dtype == object and a.size and isinstance(a.flat[0], np.ndarray):
        return all(map(_are_equal, a.flat, b.flat))
    return a.dtype.kind == b.dtype.kind and np.array_equal(a, b, equal_nan=a.dtype.kind in "fcmM")


def _facts(outcome: Any) -> dict[str, Any]:
    if isinstance(outcome, bool):
        return {"equal": outcome}
    return {"equal": not (outcome.max_error > 0 or outcome.n_mismatched), **asdict(outcome)}


def _cells(outcome: Any) -> list[str]:
    if _facts(outcome)["equal"]:
        return ["exact"]
    if isinstance(outcome, bool):
        return ["differs"]
    sizes = (f"{size:.4g}" for size in (outcome.max_relative_error, outcome.rms_error))
    return [*error_cells(outcome), *sizes, str(outcome.n_mismatched)]
