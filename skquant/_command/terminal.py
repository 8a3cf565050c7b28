"""All that is shown to a person. Names come from files, so every line is escaped here."""

import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

_REDRAW_SECONDS = 0.2
_USUAL_WIDTH = 80
_NAMES_SHOWN = 5


def escaped(text: str) -> str:
    """Spell out control codes, and the invisible characters that reorder or hide text."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def show(line: str) -> None:
    print(escaped(line))


def tell(message: str) -> None:
    """Write one line to standard error."""
    with _status_lock:
        _draw_status("")
        print(f"skquant: {escaped(message)}", file=sys.stderr)


def show_table(rows: Sequence[Sequence[str]], n_text_columns: int) -> None:
    """Text is aligned to the left, and the figures after it to the right.

    The first row is the heading. A shorter row ends in a remark, which runs across the columns.
    """
    cells = [[escaped(cell) for cell in row] for row in rows]
    remarks = [[row.pop()] if len(row) < len(rows[0]) else [] for row in cells]
    widths = [max(len(row[i]) for row in cells if i < len(row)) for i in range(len(rows[0]))]
    for row, remark in zip(cells, remarks, strict=True):
        padded = [
            cell.ljust(widths[i]) if i < n_text_columns else cell.rjust(widths[i])
            for i, cell in enumerate(row)
        ]
        print("  ".join(padded + remark).rstrip())


def listed(names: Sequence[str]) -> str:
    """The first few names, for a message."""
    return ", ".join([*names[:_NAMES_SHOWN], *["..."] * (len(names) > _NAMES_SHOWN)]) or "none"


def size_text(n_bytes: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if n_bytes < 999.5:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:.3g} TB"


def shape_text(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape)) or "scalar"


class Progress:
    """One line on standard error, if that is a terminal: the share done, the time and the array."""

    def __init__(self, n_values: float) -> None:
        self.name, self._n_done, self._n_values = "", 0.0, max(n_values, 1)
        self._start, self._is_over = time.monotonic(), threading.Event()

    def advance(self, n_values: float) -> None:
        self._n_done += n_values

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            self._draw()
            threading.Thread(target=self._keep_drawing, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        with _status_lock:
            self._is_over.set()
            _draw_status("")

    def _keep_drawing(self) -> None:
        while not self._is_over.wait(_REDRAW_SECONDS):
            self._draw()

    def _draw(self) -> None:
        share, seconds = self._n_done / self._n_values, time.monotonic() - self._start
        with _status_lock:
            if not self._is_over.is_set():
                _draw_status(f"{share:4.0%} {seconds:4.0f} s  {escaped(self.name)}")


_status_lock, _status_width = threading.RLock(), 0


def _draw_status(text: str) -> None:
    """Overwrite the last status with spaces, which every terminal understands."""
    global _status_width
    if not (text or _status_width):
        return
    columns = _USUAL_WIDTH
    with suppress(OSError):
        columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
    text = text[: columns - 1]
    with suppress(OSError):  # The terminal may have been closed.
        print(f"\r{text.ljust(_status_width)}\r", end="", file=sys.stderr, flush=True)
    _status_width = len(text)
