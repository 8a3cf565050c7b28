"""Spreads pieces of work over threads, with the same result on any number of them."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from numbers import Integral
from typing import TypeVar

from skquant._plumbing.errors import WrongTypeError

Item = TypeVar("Item")
Result = TypeVar("Result")


def count_threads(n_jobs: object) -> int:
    """Read ``n_jobs`` as scikit-learn does: -1 is every core, -2 all but one.

    None is 1, except inside `joblib.parallel_config`.
    """
    if n_jobs is None:
        n_jobs = _joblib_n_jobs() or 1
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or int(n_jobs) == 0:
        raise WrongTypeError(f"n_jobs must be None or a non-zero integer, got {n_jobs!r}.")
    if int(n_jobs) > 0:
        return int(n_jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, (cores or 1) + 1 + int(n_jobs))


def _joblib_n_jobs() -> int | None:
    """Nobody can be in joblib's context without having imported it."""
    active_backend = getattr(sys.modules.get("joblib.parallel"), "get_active_backend", None)
    return active_backend()[1] if active_backend else None


def map_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], n_threads: int
) -> Iterator[Result]:
    """Yield the results in order. No pool outlives the call, so forking stays safe."""
    items = list(items)
    if n_threads == 1 or len(items) <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(n_threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 4 * n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
