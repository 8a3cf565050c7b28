"""PyTorch tensors, which NumPy cannot always convert. PyTorch itself is never imported."""

import sys
from typing import Any


def readable(x: Any) -> Any:
    """A tensor without gradient or pending flags, in a type that NumPy has."""
    if not _is_tensor(x):
        return x
    x = x.detach().resolve_conj().resolve_neg()
    return x.float() if _needs_widening(x) else x


def rounded_like(x: Any, value: Any) -> Any:
    """``value`` as it reads once stored in ``x``, if `readable` hides that rounding."""
    if value is None or not (_is_tensor(x) and _needs_widening(x)):
        return value
    return x.new_tensor(value).float()


def _is_tensor(x: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(x, torch.Tensor)


def _needs_widening(x: Any) -> bool:
    """True of bfloat16 and the 8-bit floats."""
    return bool(x.is_floating_point() and x.itemsize <= 2 and str(x.dtype) != "torch.float16")
