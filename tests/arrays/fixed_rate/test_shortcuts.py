"""The kernels' and the decoder's shortcuts change no bit."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import load, quantize, sqnr
from skquant._arrays.fixed_rate import encoder
from skquant._arrays.fixed_rate.format.settings import PAGE
from skquant._kernels.dispatch import AVAILABLE
from skquant._plumbing import pieces


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("exponent", [-140, -100, -41, -33, 0, 36, 39, 100])
@pytest.mark.parametrize(("bits", "block_size"), [(4, 32), (4, 16), (8, 128)])
def test_back_ends_agree_at_any_size(use_backend, rng, dtype, exponent, bits, block_size):
    x = 1 + rng.standard_normal((60, 128)) / 4
    x[:20] *= np.geomspace(1e-9, 1e3, 20)[:, np.newaxis]
    x[20:24] += 0.5 - x[20:24].mean(axis=1, keepdims=True)  # the offset neither helps nor harms
    x[24, 1:], x[25], x[26, ::3] = 0, 0, np.nan
    x = np.ldexp(x, exponent).astype(dtype).ravel()
    results = set()
    for name in AVAILABLE:
        use_backend(name)
        q = quantize(x, bits, block_size=block_size)
        results.add((q.tobytes(), q.dequantize().tobytes()))
    assert len(results) == 1


def test_pieces_and_threads(monkeypatch, ocean):
    """Smaller boxes change only the rounding of the lines' sums."""
    ocean[3, 5, 7], ocean[-1, -1, -1] = np.nan, -9999
    x = ocean[..., 1:]
    whole = quantize(x)
    monkeypatch.setattr(pieces, "_LONG_PIECE_BYTES", 80_000)
    monkeypatch.setattr(encoder, "_VALUES_PER_TASK", PAGE)
    in_pieces = quantize(x)
    assert in_pieces.nbytes == whole.nbytes
    assert sqnr(whole.dequantize()[4:-1], in_pieces.dequantize()[4:-1]) > 80
    assert quantize(np.asfortranarray(x), n_jobs=3).tobytes() == in_pieces.tobytes()


def test_pages_decode_together_as_apart(rng, tmp_path):
    x = rng.random((7, PAGE), np.float32)
    x[3, 9] = np.nan
    q = quantize(x.ravel()[:-5])
    apart = [q[start : start + PAGE] for start in range(0, x.size, PAGE)]
    assert_array_equal(q.dequantize(), np.concatenate(apart))

    data = bytearray(q.tobytes())
    data[len(data) // 5] ^= 1
    (path := tmp_path / "damaged.skq").write_bytes(data)
    with pytest.raises(ValueError, match="checksum"):
        load(path, mmap=True).dequantize()
