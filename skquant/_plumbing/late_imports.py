"""Imports on first use, which a fork in another thread waits for.

A child that is forked in the middle of an import inherits that module's lock, but not the thread
that would release it. It then hangs as soon as it needs the same module.
"""

# Python runs the newest fork hook first. Ours must come before those of these two modules, which
# take locks that an import may need in order to finish.
import concurrent.futures.thread  # noqa: F401
import logging  # noqa: F401
import os
import threading
from importlib import import_module
from types import ModuleType

# Far longer than any import. It ends the wait if the import is itself waiting for the fork.
_LONGEST_WAIT_SECONDS = 60

_gate = threading.Condition()
_importing_threads: list[int] = []


def import_late(name: str) -> ModuleType:
    """`importlib.import_module`. Any number of threads may be in it at once."""
    with _gate:
        _importing_threads.append(threading.get_ident())
    try:
        return import_module(name)
    finally:
        with _gate:
            _importing_threads.remove(threading.get_ident())
            _gate.notify_all()


def _close_gate() -> None:
    _gate.acquire()
    forking_thread = {threading.get_ident()}
    _gate.wait_for(lambda: forking_thread.issuperset(_importing_threads), _LONGEST_WAIT_SECONDS)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_close_gate, after_in_parent=_gate.release, after_in_child=_gate.release
    )
