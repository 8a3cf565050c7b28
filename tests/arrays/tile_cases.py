"""Small arrays, each with a target, that between them need every structure of the tile format."""

import numpy as np
from scipy.ndimage import gaussian_filter


def made(case):
    """The array of one of `CASES`, and the arguments to quantize it with."""
    noise = np.random.default_rng(0).standard_normal((7, 20, 33))
    field = gaussian_filter(noise, 3)
    return CASES[case](field / field.std(), noise)


def stamps(noise):
    """Nanoseconds, a second apart but for some gaps."""
    return 17 * 10**17 + np.where(noise.ravel() > 2, 60, 1).cumsum() * 10**9


def holed(x):
    return np.where(x > 1.2, np.nan, np.where(x < -2, -9999, np.where(np.abs(x) < 0.02, np.inf, x)))


CASES = {
    "transformed": lambda x, noise: (x.astype("f4"), {"max_error": 0.02}),
    "rounded, with holes": lambda x, noise: (holed(x) + noise / 9, {"max_error": 1e-3}),
    "about a fill value": lambda x, noise: (x.astype("f4"), {"max_error": 0.1, "fill_value": 0}),
    "patched": lambda x, noise: ((100 + x).astype("f2"), {"max_error": 0.1}),
    "wide": lambda x, noise: (x, {"max_error": 1e-13}),
    "bits": lambda x, noise: (holed(x).astype("f4"), {"max_error": 0}),
    "palette": lambda x, noise: (np.round(x * 3) * 0.137, {"max_error": 0}),
    "zeros": lambda x, noise: (np.maximum(x, 0) * noise, {"min_sqnr": 30}),
    "integers": lambda x, noise: (2**63 + (x * 1e6 + 9e6).astype("u8"), {"max_error": 40}),
    "ternary": lambda x, noise: (noise.round().clip(-1, 1).astype("i1") * 9, {"max_bits": 2}),
    "bool": lambda x, noise: (x > 0, {"max_error": 0}),
    "noise": lambda x, noise: (
        noise.reshape(70, 66) * np.exp(noise.ravel()[:70, None]),
        {"max_bits": 3},
    ),
    "complex": lambda x, noise: (holed(x) + 1j * noise, {"min_sqnr": 20}),
    "colours": lambda x, noise: ((x[..., :3] * 30 + 128).astype("u1"), {"min_sqnr": 20}),
    "six axes": lambda x, noise: (x.reshape(2, 7, 1, 3, 5, 2, 11), {"max_bits": 5}),
    "raw": lambda x, noise: (noise[0, 0, :9], {"max_error": 0}),
    "scalar": lambda x, noise: (x[0, 0, 0], {"max_error": 1}),
    "tiles": lambda x, noise: (np.pad(x, [(0, 21), (70, 0), (0, 301)]), {"max_error": 0.01}),
    "background": lambda x, noise: (np.maximum(holed(x), 0) + 1e-6, {"max_error": 0.1}),
    "shifted": lambda x, noise: (100.3 + noise.astype("f4"), {"max_error": 4}),
    "decimals": lambda x, noise: (np.round(holed(x) * 40, 2), {"max_error": 0}),
    "strided": lambda x, noise: (7 + (noise * 999).astype("i8") * 10**9, {"max_error": 0}),
    "stamps": lambda x, noise: (stamps(noise), {"max_error": 0}),
    "once packed": lambda x, noise: (
        (noise * 3).round().cumsum() * 0.25 + np.arange(7).repeat(660) / 17,
        {"max_error": 0.004},
    ),
    "period": lambda x, noise: (np.resize(holed(noise)[0, :2], x.shape), {"max_error": 1e-3}),
    "short rows": lambda x, noise: (
        noise[0, :, :6][(noise.ravel() * 99).astype(int) % 20].astype("f4"),
        {"max_error": 0},
    ),
    "favourites": lambda x, noise: (
        np.where(noise > 0, (x * 9).round() * 10, (noise * 90).round()).astype("i2"),
        {"max_error": 0},
    ),
    "levels": lambda x, noise: (np.sinh((noise * 2).round().clip(-2, 2) * 2), {"bits": 4}),
    "relative": lambda x, noise: (np.exp(holed(x) / 5).astype("f4"), {"rtol": 0.01}),
    "relative, signed": lambda x, noise: (np.where(x > 1, np.nan, noise), {"rtol": 0.01}),
    "relative, with atol": lambda x, noise: (x.astype("f4"), {"rtol": 0.01, "atol": 0.02}),
    "relative, half": lambda x, noise: (x.astype("f2"), {"rtol": 0.03, "atol": 1e-4}),
    "relative, integers": lambda x, noise: ((noise * 3000).astype("i2"), {"rtol": 0.05}),
}
