"""How a device finds each feature's code: in a table of edges, or by the spline if smaller."""

from typing import NamedTuple

import numpy as np

from skquant._c_export.fixed_point import FixedSpline, Scaling, evaluate, fixed_spline, scaling
from skquant._estimators.coder import BaseCoder, Coder
from skquant._estimators.exact_cells import input_edges, rank_of
from skquant._kernels.types import Array

# The usual sizes of the header's structs, in bytes.
_TABLE_BYTES, _SCALING_BYTES, _SEGMENT_BYTES, _EXCEPTION_BYTES = 6, 20, 16, 4


class Search(NamedTuple):
    """The code is ``first_code`` plus the number of edges that the input reaches."""

    edges: Array  # inputs, or for floats their ranks
    first_code: int
    nan_code: int


class Evaluation(NamedTuple):
    spline: FixedSpline
    scaling: Scaling
    wrong_inputs: Array  # which the spline's rounding would move into a neighbouring cell
    right_codes: Array


Plan = Search | Evaluation


def plan_features(coder: BaseCoder, n_features: int, dtype: np.dtype) -> list[Plan]:
    plans: dict[int, Plan] = {}
    for features, group_coder in coder.groups(n_features):
        searches = _searches(group_coder, len(features), dtype)
        chosen = searches if dtype.kind == "f" else _smallest(group_coder, searches, dtype)
        plans.update(zip(features.tolist(), chosen, strict=True))
    return [plans[feature] for feature in range(n_features)]


def _searches(coder: Coder, n_features: int, dtype: np.dtype) -> list[Search]:
    coder.refuse_unseen(slice(0, None))
    all_edges = input_edges(coder, np.dtype(np.float32))  # which holds every integer input too
    least, most = (-np.inf, np.inf) if dtype.kind == "f" else _range_of(dtype)
    nan_code, searches = coder.n_levels if coder.allow_nan else 0, []
    for feature in range(n_features):
        edges = all_edges[feature % len(all_edges)]
        first_code = int(np.count_nonzero(edges <= least))
        edges = edges[(edges > least) & (edges <= most)]
        edges = (
            rank_of(edges).astype(np.int32) if dtype.kind == "f" else np.ceil(edges).astype(dtype)
        )
        if coder.unseen is not None and coder.unseen[feature]:
            edges, first_code = edges[:0], nan_code
        searches.append(Search(edges, first_code, nan_code))
    return searches


def _smallest(coder: Coder, searches: list[Search], dtype: np.dtype) -> list[Plan]:
    """For features that share a codebook, and so would share the spline's segments."""
    if coder.pieces is None or coder.n_levels < 4:  # fewer levels have only a nominal spline
        return list(searches)
    spline = fixed_spline(coder.pieces, coder.thresholds[0])
    if spline is None:
        return list(searches)
    means, scales = (np.broadcast_to(v, len(searches)).tolist() for v in (coder.mean, coder.scale))
    x_max, plans, saving = float(coder.thresholds[0, -1]), list[Plan](searches), 0
    tables_seen = set()
    for feature, search in enumerate(searches):
        table_bytes = _TABLE_BYTES + search.edges.nbytes
        if table_bytes <= _SCALING_BYTES:
            continue
        evaluation = _evaluation(spline, means[feature], scales[feature] * x_max, search, dtype)
        spline_bytes = _SCALING_BYTES + _EXCEPTION_BYTES * len(evaluation.wrong_inputs)
        if spline_bytes < table_bytes:
            is_shared = search.edges.tobytes() in tables_seen  # equal tables are stored once
            tables_seen.add(search.edges.tobytes())
            saving += (_TABLE_BYTES if is_shared else table_bytes) - spline_bytes
            plans[feature] = evaluation
    return plans if saving > _SEGMENT_BYTES * len(spline.widths) else list(searches)


def _evaluation(
    spline: FixedSpline, mean: float, reach: float, search: Search, dtype: np.dtype
) -> Evaluation:
    """Checks the spline against the exact edges, on every input."""
    least, most = _range_of(dtype)
    inputs = np.arange(least, most + 1, dtype=np.int64)
    codes = search.first_code + np.searchsorted(search.edges, inputs, side="right")
    low = least + int(np.count_nonzero(codes == 0))
    high = most - int(np.count_nonzero(codes == spline.last_code))
    feature = scaling(mean, reach, low, high)
    is_wrong = evaluate(spline, feature, inputs) != codes
    return Evaluation(spline, feature, inputs[is_wrong], codes[is_wrong])


def _range_of(dtype: np.dtype) -> tuple[int, int]:
    return int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)
