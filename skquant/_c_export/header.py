"""`to_c`: its checks, and the header's opening comment and frame."""

import re
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from skquant._c_export.decoder import decoder_text
from skquant._c_export.encoder import encoder_text
from skquant._c_export.features import feature_list, level_ranges, unreachable_message
from skquant._c_export.plans import plan_features
from skquant._c_export.syntax import c_type
from skquant._estimators.base import BaseQuantizer, coder_of, pending_warning, require_fitted
from skquant._estimators.row_formats import row_format
from skquant._plumbing.errors import WrongTypeError, warn_mismatch
from skquant._plumbing.float_errors import default_errstate

_INPUT_TYPES = "float32", "int8", "uint8", "int16", "uint16"

_USAGE = """\
/* A fitted {kind}, written by skquant.to_c. To change it, export again.
 *
 *     $INPUT x[$NAME_N_FEATURES];
 *     $CODE codes[$NAME_N_FEATURES];
 *     uint8_t row[$NAME_ROW_BYTES];
 *     float decoded[$NAME_N_FEATURES];
 *
 *     $name_encode(x, codes);
 *         Gives the codes that `transform` gives in Python.
 *     $name_encode_packed(x, row);
 *         Gives the same codes, packed as with output="packed".
 *     $name_decode(codes, decoded);
 *         Gives the values of `inverse_transform`, and NaN for a code that has no level.
 *
 * The other names here are private. No function allocates memory or keeps any state.
"""

_OPENING = """\
#ifndef SKQUANT_EXPORTED_$name
#define SKQUANT_EXPORTED_$name

#include <stdint.h>

#define $NAME_N_FEATURES {n_features}
#define $NAME_ROW_BYTES {row_bytes}"""


@default_errstate
def to_c(quantizer: Any, *, name: str = "quantizer", dtype: DTypeLike = "float32") -> str:
    """Write a fitted estimator as one C99 header, which gives the same codes for every input.

    The header needs only ``stdint.h``, and its encoder does no floating-point arithmetic. For
    ``name="imu"`` it defines these, where T is the C type of `dtype`, and CODE that of the codes:

        IMU_N_FEATURES, IMU_ROW_BYTES
        void imu_encode(const T *x, CODE *codes);         /* one row */
        void imu_encode_packed(const T *x, uint8_t *row); /* as with output="packed" */
        void imu_decode(const CODE *codes, float *x);

    Parameters
    ----------
    quantizer : fitted SplineCompandingQuantizer, LloydMaxQuantizer or BudgetQuantizer
        Its fit must have fixed the number of features. Its ``output`` does not matter.
    name : str, default="quantizer"
        The prefix of every name in the header: ASCII letters and digits, starting with a letter,
        and with single underscores between them.
    dtype : {"float32", "int8", "uint8", "int16", "uint16"}, default="float32"
        The type of the device's input. With integers a spline needs no table of edges, and so far
        less memory.

    Returns
    -------
    str
        The header's text.

    Warns
    -----
    ModelMismatchWarning
        If most of a feature's fitted range lies outside that of `dtype`.

    Notes
    -----
    C cannot raise. So infinity takes a feature's first or last code, and NaN takes code 0 unless
    the quantizer has ``handle_missing="encode"``.

    Examples
    --------
    >>> from skquant import SplineCompandingQuantizer, to_c
    >>> quantizer = SplineCompandingQuantizer(256, variance=[900.0**2, 40.0**2]).fit()
    >>> header = to_c(quantizer, name="imu", dtype="int16")
    >>> "void imu_encode(const int16_t *x, uint8_t *codes)" in header
    True
    """
    _check_name(name)
    input_dtype, n_features = _input_dtype(dtype), _n_features(quantizer)
    coder = coder_of(quantizer)
    plans, widths = plan_features(coder, n_features, input_dtype), coder.widths(n_features)
    ranges, names = level_ranges(coder, n_features), getattr(quantizer, "feature_names_in_", None)
    warn_mismatch(pending_warning(quantizer))
    warn_mismatch(unreachable_message(ranges, input_dtype))

    words = {"name": name, "NAME": name.upper()}
    words |= {"INPUT": c_type(input_dtype), "CODE": c_type(coder.code_dtype)}

    def filled(text: str) -> str:
        return re.sub(r"\$(name|NAME|INPUT|CODE)", lambda match: words[match[1]], text)

    paragraphs = [
        _OPENING.format(n_features=n_features, row_bytes=row_format(coder, n_features).n_bytes),
        *encoder_text(plans, widths, input_dtype, coder.code_dtype),
        *decoder_text(coder, n_features),
        "#endif\n",
    ]
    kind = next(base for base in type(quantizer).__mro__ if base.__module__ == "skquant")
    usage = filled(_USAGE.format(kind=kind.__name__))
    if input_dtype.kind == "f":
        nan = "the code after the last" if coder.allow_nan else "code 0"
        usage += f" * Infinity takes a feature's first or last code, and NaN takes {nan}.\n"
    # The columns' names are the user's text, so no word in them is filled in.
    return f"{usage}{feature_list(widths, ranges, names)} */\n" + filled("\n\n".join(paragraphs))


def _check_name(name: object) -> None:
    """C and C++ reserve the names that start with an underscore or have two in a row."""
    if not isinstance(name, str):
        raise WrongTypeError(f"name must be a string, got {name!r}.")
    if not re.fullmatch("[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name):
        raise ValueError(
            "name must start with an ASCII letter, and have only letters, digits and single "
            f"underscores between them, got {name!r}."
        )


def _input_dtype(dtype: DTypeLike) -> np.dtype:
    try:
        name = np.dtype(dtype).name
    except (TypeError, ValueError):
        name = None
    if name not in _INPUT_TYPES:
        raise ValueError(f"dtype must be one of {', '.join(_INPUT_TYPES)}, got {dtype!r}.")
    return np.dtype(name)


def _n_features(quantizer: Any) -> int:
    if not isinstance(quantizer, BaseQuantizer):
        raise WrongTypeError(
            "to_c takes a fitted SplineCompandingQuantizer, LloydMaxQuantizer or BudgetQuantizer, "
            f"got {type(quantizer).__name__}. The other steps of a pipeline cannot be exported."
        )
    require_fitted(quantizer)
    if not hasattr(quantizer, "n_features_in_"):
        raise ValueError(
            "This quantizer was fitted without data and takes any number of features, but a C "
            "header needs a fixed one. Fit on data, or give one variance per feature."
        )
    return int(quantizer.n_features_in_)
