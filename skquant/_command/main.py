"""Runs a subcommand, and turns every way in which it can end into a line and a status."""

import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from skquant._command.arguments import UsageError, parse
from skquant._command.errors import describe
from skquant._command.terminal import tell

_FAILED, _MISUSED, _SIGNALLED = 1, 2, 128  # A shell adds the signal's number to the last.


class _Stopped(BaseException):
    """Its argument is the number of the signal."""


def main(words: Sequence[str] | None = None) -> int:
    """Return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit its encoding.
    try:
        with _signals_as_exceptions():
            arguments = parse(words)
            import_module(f"skquant._command.{arguments.subcommand}").run(arguments)
            sys.stdout.flush()
    except (KeyboardInterrupt, _Stopped) as stop:
        tell("interrupted")
        return _SIGNALLED + int(stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain when it flushes at its exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except Exception as error:
        tell(f"error: {describe(error)}")
        return _MISUSED if isinstance(error, UsageError) else _FAILED
    return 0


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    """Let `kill` and a closed terminal clean up as Ctrl-C does. Under `nohup` the latter is off."""

    def stop(number: int, _: object) -> None:
        raise _Stopped(number)

    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
