"""Finds an array's markers, and the range of its other values. Every coder starts here."""

import numpy as np

from skquant._arrays.container.header import MOST_MARKERS, Extent, real_parts
from skquant._arrays.source import Source
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import VALUES_AT_AN_END, Array
from skquant._plumbing.pieces import as_kernel_input, long_piece, spans
from skquant._plumbing.threads import map_in_threads

_MOST_UNDECLARED = MOST_MARKERS - 1


def survey(source: Source, n_threads: int) -> tuple[Extent, ...]:
    """Exact, and in the source's own type. The parts of a complex array are taken apart."""
    unordered = source.in_memory_order()

    def ends_of_piece(span: slice) -> list[Array]:
        return [_ends(part) for part in real_parts(unordered.read(span))]

    pieces = spans(source.size, long_piece(source.dtype)) or [slice(0, 0)]
    found = zip(*map_in_threads(ends_of_piece, pieces, n_threads), strict=True)
    return tuple(map(_extent, map(_merged, found), real_parts(source.fill)))


def _merged(ends: tuple[Array, ...]) -> Array:
    return ends[0] if len(ends) == 1 else _ends(np.concatenate(ends))


def _ends(values: Array) -> Array:
    numbers = as_kernel_input(values, np.uint8 if values.dtype == bool else values.dtype)
    ends = np.empty(2 * VALUES_AT_AN_END, numbers.dtype)
    return ends[: kernels.find_ends(numbers, ends)].view(values.dtype)


def _extent(ends: Array, fill: Array) -> Extent:
    if len(fill):
        ends, fill = ends[ends != fill[0]], fill[np.isfinite(fill)]
    if not len(ends):
        return Extent(ends.dtype.type(0), ends.dtype.type(0), fill)
    first, last = _ordinary_span(ends.tolist())
    return Extent(ends[first], ends[last], np.concatenate([fill, ends[:first], ends[last + 1 :]]))


def _ordinary_span(ends: list[float]) -> tuple[int, int]:
    """Where the ordinary values begin and end, once as many markers as can be are set aside."""
    for count in range(min(_MOST_UNDECLARED, len(ends) - 1), 0, -1):
        for first in range(count + 1):
            last = len(ends) - 1 - (count - first)
            width = ends[last] - ends[first]
            if last + 1 < len(ends) and not ends[last + 1] - ends[last] > width:
                continue
            # The only negative value need not be far away.
            n_far = first - (first > 0 and ends[first - 1] < 0 <= ends[first])
            if not n_far or ends[first] - ends[n_far - 1] > width:
                return first, last
    return 0, len(ends) - 1
