"""PyTorch tensors, which NumPy cannot always convert. PyTorch itself is never imported."""

from typing import Any

from skquant._plumbing.inputs.kinds import is_tensor


def readable(x: Any) -> Any:
    """A tensor without gradient or pending flags, in a type that NumPy has."""
    if not is_tensor(x):
        return x
    x = x.detach().resolve_conj().resolve_neg()
    return x.float() if _needs_widening(x) else x


def rounded_like(x: Any, value: Any) -> Any:
    """``value`` as it reads once stored in ``x``, if `readable` hides that rounding."""
    if value is None or not (is_tensor(x) and _needs_widening(x)):
        return value
    return x.new_tensor(value).float()


def _needs_widening(x: Any) -> bool:
    """True of bfloat16 and the 8-bit floats."""
    return bool(x.is_floating_point() and x.itemsize <= 2 and str(x.dtype) != "torch.float16")
