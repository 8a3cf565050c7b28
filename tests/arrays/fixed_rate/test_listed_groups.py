"""Groups decoded from a list are those of the whole array, on every back end."""

import numpy as np
import pytest

import skquant
from skquant._arrays.coder import open_decoder
from skquant._arrays.container.envelope import open_envelope
from skquant._arrays.container.header import parse_header
from skquant._arrays.fixed_rate.format.settings import PAGE, parse_settings
from skquant._kernels.dispatch import AVAILABLE, kernels
from skquant._kernels.fixed_rate_types import (
    GROUP,
    NO_MASK,
    NO_VECTORS,
    AffineMap,
    Decoding,
    Ordinary,
)


def structured(rng):
    shape = 4 * PAGE // 320, 320
    return rng.normal(size=shape) * rng.lognormal(0, 2, (shape[0], 1)) + rng.normal(0, 9, 320)


def holes_in_one_page(rng):
    x = np.maximum(rng.normal(size=4 * PAGE), 0)
    x[PAGE : 2 * PAGE : 7], x[PAGE + 5 : 2 * PAGE : 11] = np.nan, -9999
    return x


def constant_with_holes(rng):
    return np.where(rng.random(3 * PAGE) < 0.1, np.nan, 2.5)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "c8"])
@pytest.mark.parametrize("make", [structured, holes_in_one_page, constant_with_holes])
def test_listed_groups_match_the_whole(make, dtype, rng, use_backend):
    x = make(rng)
    q = skquant.quantize((x + 1j * x[::-1] if dtype == "c8" else x).astype(dtype))
    n_groups = q.dequantize().size // GROUP
    numbers = np.flatnonzero(rng.random(n_groups) < 0.2)
    expected = q.dequantize().reshape(-1)[: n_groups * GROUP].reshape(-1, GROUP)[numbers]
    for name in AVAILABLE:
        use_backend(name)
        out = np.empty_like(expected)
        open_decoder(np.frombuffer(q.tobytes(), np.uint8), "on read").decode_listed(numbers, out)
        assert out.tobytes() == expected.tobytes(), name


@pytest.mark.parametrize("start", [-1, 990, 2**62])
def test_a_record_outside_the_data_is_refused(start, g):
    if skquant.backend() == "numpy":
        pytest.skip("NumPy checks its own bounds")
    header, _ = parse_header(
        open_envelope(np.frombuffer(skquant.quantize(g).tobytes(), np.uint8))[1]
    )
    listed = np.zeros(1000, np.uint8), np.array([start]), np.array([0])
    affine = AffineMap(0, NO_VECTORS, NO_VECTORS)
    decoding = Decoding(parse_settings(header.settings), affine, Ordinary(0, 1), True, GROUP)
    with pytest.raises(ValueError, match="outside the data"):
        kernels.dequantize_listed(*listed, decoding, NO_MASK, np.empty((1, GROUP)))
