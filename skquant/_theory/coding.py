"""One piece of a matrix to codes and back, by the coding rule."""

import numpy as np

from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array, Features, Guide
from skquant._plumbing.pieces import as_kernel_input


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
    if codes.dtype.kind != "u" or codes.dtype.itemsize > 4:
        check_codes(codes, n_codes)
        codes = codes.astype(code_dtype(n_codes), order="C")
    if not kernels.decode(as_kernel_input(codes, codes.dtype.newbyteorder("=")), features, values):
        check_codes(codes, n_codes)


def check_codes(codes: Array, n_codes: int) -> None:
    if codes.dtype.kind not in "iu":
        codes = codes.astype(np.float64)
        valid = (codes >= 0) & (codes < n_codes) & (codes == np.floor(codes))
    elif codes.size == 0 or 0 <= int(codes.min()) <= int(codes.max()) < n_codes:
        return
    else:
        valid = (codes >= 0) & (codes.astype(np.float64) < n_codes)
    if not valid.all():
        raise ValueError(
            f"Codes must be whole numbers from 0 to {n_codes - 1}, got {codes[~valid][0]}."
        )
