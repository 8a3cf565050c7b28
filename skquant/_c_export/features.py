"""What a device's user must know of each feature: its bits, and the range that it can report."""

import numpy as np

from skquant._c_export.syntax import quoted
from skquant._estimators.coder import BaseCoder
from skquant._estimators.exact_cells import decoded_levels
from skquant._kernels.types import Array


def level_ranges(coder: BaseCoder, n_features: int) -> Array:
    """Each feature's lowest and highest level, in a row. A feature with no levels has NaN."""
    ranges = np.empty((n_features, 2))
    for features, group in coder.groups(n_features):
        ranges[features] = decoded_levels(group, group.n_levels, np.dtype(np.float64))[:, [0, -1]]
    return ranges


def feature_list(widths: Array, ranges: Array, names: Array | None) -> str:
    """Lines for the header's opening comment."""
    lines = [
        " *",
        " * An input beyond a feature's lowest or highest level decodes as that level.",
        " *",
        " * feature  bits        lowest       highest" + ("" if names is None else "  name"),
    ]
    for feature, (width, (lowest, highest)) in enumerate(zip(widths, ranges, strict=True)):
        label = "" if names is None else f"  {quoted(names[feature])}"
        lines.append(f" * {feature:7}  {width:4}  {lowest:12.6g}  {highest:12.6g}{label}")
    return "\n".join(lines) + "\n"


def unreachable_message(ranges: Array, dtype: np.dtype) -> str | None:
    """A warning, if the middle of some feature's levels is no value of the input's type."""
    if dtype.kind == "f":
        return None
    limits, middles = np.iinfo(dtype), (ranges / 2).sum(axis=1)
    beyond = np.flatnonzero((middles < limits.min - 1) | (middles > limits.max + 1))
    if not len(beyond):
        return None
    return (
        f"Feature {beyond[0]} was fitted on values around {middles[beyond[0]]:.6g}, which {dtype} "
        "cannot hold. Export with the type of the device's readings, and fit on those readings."
    )
