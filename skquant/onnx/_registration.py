"""What skl2onnx is told about our estimators."""

import skl2onnx
from skl2onnx._parse import sklearn_parsers_map

from skquant.onnx._columns import noting_column_transformers
from skquant.onnx._converter import convert
from skquant.onnx._types import QUANTIZERS, declare_output


def register() -> None:
    for kind in QUANTIZERS:
        skl2onnx.update_registered_converter(
            kind, f"Skquant{kind.__name__}", declare_output, convert
        )
    for kind, parse in list(sklearn_parsers_map.items()):
        if getattr(kind, "__name__", None) == "ColumnTransformer":
            skl2onnx.update_registered_parser(kind, noting_column_transformers(parse))
