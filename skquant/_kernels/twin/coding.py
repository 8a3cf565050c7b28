"""Values to codes and back. Each kernel writes into its last argument."""

import numpy as np

from skquant._kernels.types import SAW_INFINITY, SAW_NAN, Array, Features, Guide, Guides


def encode_search(x: Array, features: Features, missing_code: int, codes: Array) -> int:
    """Apply the coding rule, and return flags for the non-finite values seen.

    Tables of thresholds are padded with NaN.
    """
    if features.in_rows:
        x, codes = x.T, codes.T
    z = _standardise(x, features)
    if len(features.tables) == 1:
        codes[...] = np.searchsorted(features.tables[0], z, side="right")
    else:
        for column, thresholds in enumerate(features.tables):
            codes[:, column] = np.searchsorted(thresholds, z[:, column], side="right")
    return _mark_missing(x, missing_code, codes)


def encode_spline(x: Array, features: Features, guide: Guide, codes: Array) -> int:
    """The same codes, for one shared table. NaN takes the code after the last.

    In NumPy a look-up guesses faster than the spline does. A guess that the
    thresholds do not confirm is searched for.
    """
    if features.in_rows:
        x, codes = x.T, codes.T
    z = x.astype(np.float64) if guide.raw_thresholds else _standardise(x, features)
    thresholds = features.tables[0]
    n_slots = 32 * (len(thresholds) + 1)
    if len(thresholds) < 2 or z.size < 4 * n_slots:
        codes[...] = np.searchsorted(thresholds, z, side="right")
    else:
        codes[...] = _guess_and_check(thresholds, z.ravel(), n_slots).reshape(z.shape)
    return _mark_missing(x, len(thresholds) + 1, codes)


def encode_mixed_splines(x: Array, features: Features, guides: Guides, codes: Array) -> int:
    """As `encode_spline`, where features have tables of different lengths."""
    if features.in_rows:
        x, codes = x.T, codes.T
    spans, seen = _table_spans(features), 0
    for start, length in np.unique(spans, axis=0).tolist():
        chosen = np.flatnonzero((spans == (start, length)).all(axis=1))
        table = features.tables.reshape(1, -1)[:, start : start + length]
        group = Features(features.mean[chosen], features.scale[chosen], table)
        group_codes = np.empty((len(x), len(chosen)), codes.dtype)
        seen |= encode_search(x[:, chosen], group, length + 1, group_codes)
        codes[:, chosen] = group_codes
    return seen


def decode(codes: Array, features: Features, values: Array) -> bool:
    """Write ``mean + scale * level``, computed in float64 and clamped to be finite.

    Returns False if a code is beyond its table.
    """
    if features.in_rows:
        codes, values = codes.T, values.T
    starts, lengths = _table_spans(features).T
    if np.any(codes >= lengths):
        return False
    levels = features.tables.take(codes + starts)
    with np.errstate(over="ignore", under="ignore"):
        levels *= features.scale
        levels += features.mean
        put_values(levels, values)
    return True


def widen(bits: Array, is_bfloat: bool, out: Array) -> None:
    """From the bits of float16 or bfloat16 to float32. A NaN's payload may change."""
    if is_bfloat:
        np.left_shift(bits, 16, out=out.view(np.uint32), dtype=np.uint32)
    else:
        with np.errstate(invalid="ignore"):  # which ARM reports for a signalling NaN
            out[...] = bits.view(np.float16)


def put_values(source: Array, values: Array) -> None:
    """Copy, clamping to the finite range of the destination's type."""
    largest = float(np.finfo(values.dtype).max)
    np.clip(source, -largest, largest, out=values, casting="same_kind")


def _table_spans(features: Features) -> Array:
    """Each feature's start and length in the flattened tables."""
    if features.spans is not None:
        return features.spans
    n_tables, length = features.tables.shape
    starts = length * (np.arange(len(features.mean)) % n_tables)
    return np.column_stack([starts, np.full(len(starts), length)])


def _standardise(x: Array, features: Features) -> Array:
    with np.errstate(all="ignore"):
        z = x - features.mean
        z /= features.scale
    z[:, features.scale == 0] = 0
    return z


def _guess_and_check(thresholds: Array, z: Array, n_slots: int) -> Array:
    first, last = thresholds[0], thresholds[-1]
    with np.errstate(all="ignore"):
        width = (last - first) / (n_slots - 2)
        centres = first + width * (np.arange(n_slots) - 0.5)
        slots = ((z - first) / width + 1).clip(0, n_slots - 1).astype(np.intp)
    codes = np.searchsorted(thresholds, centres).take(slots, mode="clip")
    bounds = np.concatenate([[-np.inf], thresholds, [np.inf]])
    wrong = np.flatnonzero((z < bounds.take(codes)) | (z >= bounds[1:].take(codes)))
    codes[wrong] = np.searchsorted(thresholds, z[wrong], side="right")
    return codes


def _mark_missing(x: Array, missing_code: int, codes: Array) -> int:
    if np.isfinite(x).all():
        return 0
    missing = np.isnan(x)
    # The code may not fit when NaN is refused, and then the result is thrown away.
    codes[missing] = min(missing_code, np.iinfo(codes.dtype).max)
    return SAW_NAN * bool(missing.any()) | SAW_INFINITY * bool(np.isinf(x).any())
