"""The shape and the type of a quantizer's input and output in a graph."""

from typing import Any

import numpy as np
from skl2onnx.common import data_types

from skquant._estimators.base import coder_of
from skquant._estimators.budget import BudgetQuantizer
from skquant._estimators.lloyd_max import LloydMaxQuantizer
from skquant._estimators.row_formats import row_format
from skquant._estimators.spline import SplineCompandingQuantizer
from skquant.onnx._columns import before_joins, check_columns

QUANTIZERS = SplineCompandingQuantizer, LloydMaxQuantizer, BudgetQuantizer

_TENSOR_TYPES = {
    "uint8": data_types.UInt8TensorType,
    "uint16": data_types.UInt16TensorType,
    "uint32": data_types.UInt32TensorType,
    "int64": data_types.Int64TensorType,
    "float32": data_types.FloatTensorType,
    "float64": data_types.DoubleTensorType,
}
_JOINS = "SklearnConcat", "SklearnIdentity"


def declare_output(operator: Any) -> None:
    check_columns(operator.scope_inst, operator)
    quantizer, width = operator.raw_operator, input_width(operator)
    if quantizer.output == "packed":
        if width is None:
            raise ValueError(
                "Packed rows need a fixed number of features. Declare it in the input's type, or "
                "fit on data."
            )
        width = row_format(coder_of(quantizer), width).n_bytes
    n_rows = operator.inputs[0].get_first_dimension()
    operator.outputs[0].type = _TENSOR_TYPES[_output_dtype(operator).name]([n_rows, width])


def declared_dtype(variable: Any) -> np.dtype:
    return np.dtype(
        next(name for name, kind in _TENSOR_TYPES.items() if type(variable.type) is kind)
    )


def input_width(operator: Any) -> int | None:
    """The number of features, where the graph or the fit fixes it."""
    declared = declared_width(operator)
    fitted = getattr(operator.raw_operator, "n_features_in_", declared)
    if declared not in (None, fitted):
        raise ValueError(
            f"The graph's input has {declared} features, but the quantizer was fitted on {fitted}. "
            "Export with a sample of the data that it was fitted on."
        )
    return fitted


def declared_width(operator: Any) -> int | None:
    """Add up the widths of the inputs, as a data frame arrives as one input per column."""
    for variable in operator.inputs:
        if isinstance(variable.type, data_types.StringTensorType) or len(variable.type.shape) != 2:
            raise ValueError(
                f"A quantizer takes a 2-D tensor of numbers, but {variable.raw_name!r} is "
                f"{variable.type}. Export with a sample of shape (n_samples, n_features)."
            )
    widths = [variable.type.shape[1] for variable in operator.inputs]
    return sum(widths) if all(isinstance(width, int) for width in widths) else None


def search_dtype(operator: Any) -> np.dtype:
    """A float type that holds the input as `transform` reads it."""
    sources = before_joins(operator.inputs)
    is_narrow = all(isinstance(v.type, data_types.FloatTensorType) for v in sources)
    return np.dtype(np.float32 if is_narrow else np.float64)


def _output_dtype(operator: Any) -> np.dtype:
    """The type of `transform`'s result, except where skl2onnx's later steps cannot take that."""
    (output,) = operator.outputs
    if _is_read_by_another_model(output):  # which expects the floats of the graph's input
        is_double = any(isinstance(v.type, data_types.DoubleTensorType) for v in operator.inputs)
        return np.dtype(np.float64 if is_double else np.float32)
    dtype = _transform_dtype(operator.raw_operator)
    is_joined = any(reader.type == "SklearnConcat" for reader in output.operators_inputs_)
    return np.dtype(np.int64) if dtype.kind == "u" and is_joined else dtype


def _transform_dtype(quantizer: Any) -> np.dtype:
    coder = coder_of(quantizer)
    dtypes: dict[str, Any] = {
        "codes": coder.code_dtype,
        "packed": np.uint8,
        "values": coder.value_dtype,
    }
    return np.dtype(dtypes[quantizer.output])


def _is_read_by_another_model(variable: Any) -> bool:
    return any(
        _is_read_by_another_model(reader.outputs[0])
        if reader.type in _JOINS
        else not isinstance(reader.raw_operator, QUANTIZERS)
        for reader in variable.operators_inputs_
    )
