"""The progress bar of `quantize`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.extras import require_extra


@contextmanager
def reporting(progress: object, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the number of elements that have just been finished."""
    if not isinstance(progress, bool | np.bool_):
        raise WrongTypeError(f"progress must be True or False, got {progress!r}.")
    if not progress:
        yield lambda _: None
        return
    tqdm = require_extra("progress", "tqdm.auto", "progress=True").tqdm
    with tqdm(total=total, desc="quantize", unit=" values", unit_scale=True) as bar:
        yield bar.update
        bar.update(total - bar.n)
