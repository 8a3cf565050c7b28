"""The header's decoder: each feature's levels, shared among features where they can be."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skquant._c_export.syntax import Field, Pool, array, struct_array
from skquant._estimators.coder import BaseCoder, Coder
from skquant._estimators.exact_cells import decoded_levels
from skquant._kernels.types import Array

# Between these, ``mean + scale * level`` neither overflows a float nor loses bits to underflow.
_LEAST_SCALE, _LARGEST_TERM = 1e-30, 1e30

_DECODE = """\
static inline void $name_decode(const $CODE *codes, float *x) {
    const union {
        uint32_t bits;
        float value;
    } not_a_number = {0x7FC00000u};
    for (unsigned feature = 0; feature < $NAME_N_FEATURES; feature++) {
        const $name_codebook *book = &$name_codebooks[feature];
        const float *levels = &$name_levels[book->first_level];
        if (codes[feature] < book->n_levels)
            x[feature] = book->mean + book->scale * levels[codes[feature]];
        else
            x[feature] = not_a_number.value;
    }
}"""


class _Levels(NamedTuple):
    mean: float
    scale: float
    levels: Array


def decoder_text(coder: BaseCoder, n_features: int) -> Iterator[str]:
    """Yields its paragraphs."""
    by_feature: dict[int, _Levels] = {}
    for features, group_coder in coder.groups(n_features):
        by_feature.update(zip(features.tolist(), _levels(group_coder, len(features)), strict=True))
    means, scales, tables = zip(*(by_feature[i] for i in range(n_features)), strict=True)
    pool = Pool()
    fields = [
        Field("mean", means, dtype=np.float32),
        Field("scale", scales, dtype=np.float32),
        Field("first_level", [pool.add(table) for table in tables]),
        Field("n_levels", [len(table) for table in tables]),
    ]
    yield "/* Only the decoder uses what follows. */\n" + array("levels", pool.tables, np.float32)
    yield "/* Where each feature's levels lie, and their units. */\n" + struct_array(
        "codebook", fields
    )
    yield _DECODE


def _levels(coder: Coder, n_features: int) -> Iterator[_Levels]:
    sizes = np.broadcast_to(coder.n_levels if coder.sizes is None else coder.sizes, n_features)
    means, scales = (np.broadcast_to(values, n_features) for values in (coder.mean, coder.scale))
    can_share = (
        (len(coder.levels) == 1 and coder.pieces is not None)
        & ((scales == 0) | (scales >= _LEAST_SCALE))
        & (np.maximum(abs(means), scales) <= _LARGEST_TERM)
    )
    if can_share.any():
        shared = coder.levels[0, : coder.n_levels].astype(np.float32)
    if not can_share.all():
        decoded = decoded_levels(coder, int(sizes.max()), np.dtype(np.float32))
    for feature in range(n_features):
        if can_share[feature]:
            yield _Levels(means[feature], scales[feature], shared)
        else:
            yield _Levels(0, 1, decoded[feature % len(decoded), : sizes[feature]])
