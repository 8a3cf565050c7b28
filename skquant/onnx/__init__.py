"""Importing this module teaches skl2onnx to convert both estimators, with the same codes."""

try:
    import skl2onnx as _skl2onnx
except ImportError as error:
    raise ImportError(
        "skquant.onnx needs skl2onnx, the extra skquant[onnx]: pip install skl2onnx"
    ) from error

from skquant.onnx import _converter, _types

__all__: list[str] = []

for _kind in _types.QUANTIZERS:
    _skl2onnx.update_registered_converter(
        _kind, f"Skquant{_kind.__name__}", _types.declare_output, _converter.convert
    )
