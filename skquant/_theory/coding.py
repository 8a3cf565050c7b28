"""One piece of a matrix to codes and back, by the coding rule."""

import numpy as np

from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array, Features, Guide
from skquant._plumbing.pieces import as_kernel_input

# A float code may be this far from whole, after a scaler or a rotation and its inverse.
_LEAST_SLACK, _MOST_SLACK = 1e-3, 0.25
# Between those limits, the slack allows for this many roundings of the largest code.
_ROUNDINGS = 8


def code_dtype(n_codes: int) -> np.dtype:
    return np.min_scalar_type(n_codes - 1)


def encode_piece(
    x: Array, features: Features, guide: Guide | None, missing_code: int, codes: Array
) -> int:
    """Write the codes of ``x``, and return the flags of the non-finite values in it."""
    x = as_kernel_input(x)
    if guide is None:
        return int(kernels.encode_search(x, features, missing_code, codes))
    return int(kernels.encode_spline(x, features, guide, codes))


def decode_piece(codes: Array, features: Features, values: Array) -> None:
    n_codes = features.tables.shape[1]
    codes = as_codes(codes, n_codes)
    if not kernels.decode(codes, features, values):
        check_codes(codes, n_codes)


def as_codes(codes: Array, n_codes: int) -> Array:
    """Convert codes for a kernel. Unsigned ones are not checked here, as the kernel does that."""
    if codes.dtype.kind == "u" and codes.dtype.itemsize <= 4:
        return as_kernel_input(codes, codes.dtype.newbyteorder("="))
    if codes.dtype.kind not in "biu":
        codes = _rounded(codes, n_codes)
    check_codes(codes, n_codes)
    return codes.astype(code_dtype(n_codes), order="C")


def check_codes(codes: Array, n_codes: int) -> None:
    """Refuse whole numbers that lie outside the range of the codes."""
    if codes.size and not 0 <= codes.min().item() <= codes.max().item() < n_codes:
        _refuse(codes[(codes < 0) | (codes.astype(np.float64) >= n_codes)][0], n_codes)


def _rounded(codes: Array, n_codes: int) -> Array:
    epsilon = 2.0**-23 if codes.itemsize >= 4 else 2.0**-10
    slack = np.clip(_ROUNDINGS * epsilon * n_codes, _LEAST_SLACK, _MOST_SLACK)
    with np.errstate(all="ignore"):
        codes = codes.astype(np.float64)
        whole = np.rint(codes)
        is_near = np.abs(codes - whole) <= slack
    if not is_near.all():
        _refuse(codes[~is_near][0], n_codes)
    return whole


def _refuse(code: object, n_codes: int) -> None:
    raise ValueError(
        f"Codes must be whole numbers from 0 to {n_codes - 1}, got {code}. Pass what this "
        "quantizer encoded."
    )
