"""`dequantize(n_jobs=...)` gives what one thread gives, in every mode."""

from pathlib import Path

import numpy as np
import pytest

import skquant
from skquant._arrays import whole

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("shape", [(), (0, 3), (1, 600_001), (420, 430, 3)])
@pytest.mark.parametrize(
    "mode", [{"bits": 4}, {"max_error": 0.1}, {"rtol": 0.1}, {"min_sqnr": 9}, {"max_bits": 3}]
)
def test_threads_change_nothing(rng, shape, mode):
    if "max_bits" in mode and np.prod(shape) < 2:
        mode = {"max_error": 0}  # No header fits into so few bits.
    x = rng.standard_normal(shape, np.float32)
    q = skquant.quantize(np.where(x > 3, np.nan, x), **mode)
    for dtype in (None, ">f2"):
        assert q.dequantize(dtype, n_jobs=3).tobytes() == q.dequantize(dtype).tobytes()


@pytest.mark.parametrize("path", sorted(STORED.glob("v*/*.skq")), ids=lambda path: path.name)
def test_what_was_stored(monkeypatch, path):
    q = skquant.load(path, mmap=True)
    monkeypatch.setattr(whole, "_VALUES_PER_TASK", q.size // 3 + 1)
    assert q.dequantize(n_jobs=2).tobytes() == q.dequantize().tobytes()


@pytest.mark.parametrize("mode", [{"bits": 4}, {"max_error": 0.1}])
def test_a_thread_reports_damage(rng, tmp_path, mode):
    data = skquant.quantize(rng.standard_normal(600_000, np.float32), **mode).tobytes()
    (tmp_path / "x.skq").write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    with pytest.raises(ValueError, match="fails its checksum"):
        skquant.load(tmp_path / "x.skq", mmap=True).dequantize(n_jobs=2)


@pytest.mark.parametrize("n_jobs", [0, 1.5, True])
def test_a_bad_number_of_threads_is_refused(n_jobs):
    with pytest.raises(TypeError, match="n_jobs"):
        skquant.quantize([1.0]).dequantize(n_jobs=n_jobs)
