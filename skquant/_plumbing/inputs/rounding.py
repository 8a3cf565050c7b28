"""What is lost where input can only be read as float64."""

from numbers import Integral
from typing import Any

import numpy as np

from skquant._plumbing.inputs import kinds, tables


def integer_rounding(x: Any) -> float:
    """The most that float64 changes an integer of ``x``: one beside floats or missing values."""
    if kinds.is_table(x):
        return max((integer_rounding(column) for _, column in tables.named_columns(x)), default=0.0)
    if "float" in str(getattr(x, "dtype", getattr(x, "type", ""))).lower():
        return 0.0
    lister = getattr(x, "to_pylist", None) or getattr(x, "to_list", None)
    items: Any = np.ma.asanyarray(lister() if lister else x, object).compressed()
    whole = (int(item) for item in items if isinstance(item, Integral))
    return float(max((abs(int(float(number)) - number) for number in whole), default=0))
