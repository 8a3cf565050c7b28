"""PyTorch tensors and narrow types, which NumPy cannot always use. PyTorch is never imported."""

from functools import lru_cache
from typing import Any

import numpy as np

from skquant._plumbing.errors import WrongTypeError
from skquant._plumbing.inputs.kinds import is_masked_tensor, is_tensor


def readable(x: Any, name: str) -> Any:
    """A tensor without gradient or pending flags, in a type that NumPy has."""
    if is_masked_tensor(x):
        return np.ma.array(np.asarray(readable(x.get_data(), name)), mask=~x.get_mask().numpy())
    if not is_tensor(x):
        return x
    if x.is_nested:
        raise WrongTypeError(f"{name} is a nested tensor. Pass the parts of {name}.unbind().")
    return _widened(x.detach().resolve_conj().resolve_neg())


def rounded_like(x: Any, value: Any) -> Any:
    """``value`` as it reads once stored in ``x``, if reading widens ``x`` and so hides that."""
    if value is None:
        return None
    if is_tensor(x) and _needs_widening(x):
        return _widened(x.new_tensor(value))
    if isinstance(x, np.ndarray) and is_narrow_complex(x.dtype):
        with np.errstate(all="ignore"):
            rounded = np.asarray(value, np.complex64).astype(x.dtype).astype(np.complex64)
        if np.isfinite(value) and not np.isfinite(rounded).all():
            raise ValueError(f"fill_value {value!r} cannot occur in an array of {x.dtype}.")
        return rounded
    return value


def is_narrow_complex(dtype: np.dtype) -> bool:
    """True of ml_dtypes' 32-bit complex types, whose ``kind`` is no guide."""
    return (
        dtype.itemsize < 8
        and np.can_cast(dtype, np.complex64)
        and not np.can_cast(dtype, np.longdouble)
    )


def _widened(x: Any) -> Any:
    if not _needs_widening(x):
        return x
    return x.cfloat() if x.is_complex() else x.float()


def _needs_widening(x: Any) -> bool:
    """True of bfloat16, the 8-bit floats and 32-bit complex."""
    if x.is_complex():
        return bool(x.itemsize < 8)
    return bool(x.is_floating_point() and x.itemsize <= 2 and str(x.dtype) != "torch.float16")


def type_name(x: Any) -> str | None:
    """The name of the type of an array or a tensor, such as "bfloat16"; None for anything else."""
    dtype = getattr(x, "dtype", None)
    if is_tensor(x):
        return str(dtype).removeprefix("torch.")
    return _name_of(dtype) if isinstance(dtype, np.dtype) else None


@lru_cache
def _name_of(dtype: np.dtype) -> str:
    """NumPy works a name out afresh each time, which is slow beside a small array."""
    return dtype.name
