"""The one way in: whatever a user passes becomes values and a mask here."""

from skquant._plumbing.inputs.byte_rows import byte_rows
from skquant._plumbing.inputs.kinds import is_dask_array, is_frame, is_lazy, is_polars, is_table
from skquant._plumbing.inputs.reading import Input, as_number_array, as_real_array, read_input
from skquant._plumbing.inputs.rounding import integer_rounding
from skquant._plumbing.inputs.tables import column_names
from skquant._plumbing.inputs.tensors import rounded_like

__all__ = [
    "Input",
    "as_number_array",
    "as_real_array",
    "byte_rows",
    "column_names",
    "integer_rounding",
    "is_dask_array",
    "is_frame",
    "is_lazy",
    "is_polars",
    "is_table",
    "read_input",
    "rounded_like",
]
