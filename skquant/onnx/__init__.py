"""Importing this module teaches skl2onnx to convert our estimators, with the same codes."""

from skquant._plumbing.extras import require_extra as _require_extra

_require_extra("onnx", "skl2onnx")

from skquant.onnx import _registration  # noqa: E402

__all__: list[str] = []

_registration.register()
