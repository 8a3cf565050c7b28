"""``skquant info``."""

from argparse import Namespace
from typing import Any

from skquant._command.files import kinds
from skquant._command.files.contents import Entry
from skquant._command.mode import mode_text
from skquant._command.report import show_json
from skquant._command.terminal import shape_text, show, show_table, size_text


def run(arguments: Namespace) -> None:
    path = arguments.file
    with kinds.opened(path, kinds.identify(path)) as contents:
        kind, entries, metadata = contents.kind, contents.entries, contents.metadata
    n_bytes = path.stat().st_size
    if arguments.json:
        arrays = {entry.name: _facts(entry) for entry in entries}
        show_json({"kind": kind, "nbytes": n_bytes, "metadata": metadata, "arrays": arrays})
        return
    show(f"{path}: {kinds.DESCRIPTIONS[kind]} of {size_text(n_bytes)}")
    for key, value in metadata.items():
        show(f"{key}: {value}")
    heading = ["name", "type", "shape", "mode", "size", "bits a value"]
    show_table([heading, *map(_cells, entries)], n_text_columns=4)


def _facts(entry: Entry) -> dict[str, Any]:
    return {
        "dtype": entry.type_name,
        "shape": entry.shape,
        "nbytes": entry.n_bytes,
        "bits_per_value": 8 * entry.n_bytes / entry.size if entry.size else None,
        "params": entry.mode,
    }


def _cells(entry: Entry) -> list[str]:
    mode = mode_text(entry.mode) if entry.mode else "plain"
    bits = f"{8 * entry.n_bytes / entry.size:.2f}" if entry.size else ""
    shape = shape_text(entry.shape)
    return [entry.name, entry.type_name, shape, mode, size_text(entry.n_bytes), bits]
