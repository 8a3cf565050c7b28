"""Dask arrays, block by block. Dask is imported only by those who already hold one."""

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from skquant._kernels.types import Array
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import is_dask_array

Summary = TypeVar("Summary")

_MERGES_PER_TASK = 16


def map_blocks(
    function: Callable[[Array, slice], Array], x: Any, dtype: DTypeLike, widths: Sequence[int] = ()
) -> Any:
    """The lazy matrix of ``function(block, its columns)``, whose blocks may have new widths."""
    on_block = partial(_skquant_block, function, column_spans(x))
    options = {"chunks": (x.chunks[0], tuple(widths))} if widths else {}
    return x.map_blocks(on_block, dtype=dtype, meta=np.empty((0, 0), dtype), **options)


def cut_at_multiples(x: Any, step: int) -> Any:
    """The matrix, with the cuts between its columns moved down to multiples of ``step``."""
    cuts = sorted({x.shape[1], *(span.start // step * step for span in column_spans(x))})
    widths = tuple(stop - start for start, stop in pairwise(cuts))
    return x if widths == x.chunks[1] else x.rechunk({1: widths})


def reduce_blocks(
    measure: Callable[[Array, slice, Any], Summary],
    merge: Callable[[Summary, Summary], Summary],
    x: Any,
    weights: Any,
) -> Sequence[Summary]:
    """Merge ``measure(block, its columns, its rows' weights)`` down each strip, in one pass."""
    import dask
    import dask.array

    row_weights: Sequence[Any] = [weights] * x.numblocks[0]
    if np.ndim(weights):
        row_weights = _delayed_blocks(_as_dask(weights, (x.chunks[0],)))
    measure_task = dask.delayed(measure, pure=True)
    strips = []
    for blocks, columns in zip(_delayed_blocks(x).T, column_spans(x), strict=True):
        parts = [measure_task(b, columns, w) for b, w in zip(blocks, row_weights, strict=True)]
        strips.append(_merged_in_a_tree(merge, parts))
    return dask.compute(*strips)


def sum_over_block_pairs(measure: Callable[[Array, Array], Summary], x: Any, y: Any) -> Summary:
    """Add up ``measure`` over the blocks of two arrays, of which at least one is Dask's."""
    import dask

    blocks = (_delayed_blocks(array).flat for array in chunked_alike(x, y))
    parts = list(map(dask.delayed(measure, pure=True), *blocks))
    return _merged_in_a_tree(operator.add, parts).compute()


def _merged_in_a_tree(merge: Callable[[Any, Any], Any], parts: list[Any]) -> Any:
    import dask

    merge_task = dask.delayed(_merge, pure=True)
    while len(parts) > 1:
        starts = range(0, len(parts), _MERGES_PER_TASK)
        parts = [merge_task(merge, *parts[i : i + _MERGES_PER_TASK]) for i in starts]
    return parts[0]


def chunked_alike(x: Any, y: Any) -> tuple[Any, Any]:
    """Both as Dask arrays, in the chunks of the first that is one."""
    chunks = (x if is_dask_array(x) else y).chunks
    return _as_dask(x, chunks), _as_dask(y, chunks)


def _delayed_blocks(x: Any) -> Any:
    """Under ``array.query-planning`` an array has no `to_delayed`, but still has a graph."""
    if hasattr(x, "to_delayed"):
        return x.to_delayed()
    from dask.core import flatten
    from dask.delayed import Delayed
    from dask.highlevelgraph import HighLevelGraph

    x = x.optimize()
    graph = HighLevelGraph.from_collections(x.name, dict(x.__dask_graph__()))
    blocks = np.empty(x.numblocks, object)
    for key in flatten(x.__dask_keys__()):
        blocks[key[1:]] = Delayed(key, graph, layer=x.name)
    return blocks


def _as_dask(x: Any, chunks: tuple[tuple[int, ...], ...]) -> Any:
    import dask.array

    return x.rechunk(chunks) if is_dask_array(x) else dask.array.from_array(x, chunks)


def column_spans(x: Any) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(x.chunks[1], initial=0))]


@default_errstate
def _skquant_block(
    function: Callable[[Array, slice], Array],
    spans: list[slice],
    block: Array,
    block_id: Any = None,
) -> Array:
    return function(block, spans[block_id[1]])


@default_errstate
def _merge(merge: Callable[[Summary, Summary], Summary], *parts: Summary) -> Summary:
    return reduce(merge, parts)
