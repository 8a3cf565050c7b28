import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import design, quantize, sqnr

SIZE = 2**20
SOURCES = {
    "gaussian": lambda rng: rng.standard_normal(SIZE),
    "laplace": lambda rng: rng.laplace(size=SIZE),
    "student": lambda rng: rng.standard_t(2, SIZE),
    "uniform": lambda rng: rng.random(SIZE),
    "lognormal": lambda rng: rng.lognormal(size=SIZE),
    "sparse": lambda rng: rng.standard_normal(SIZE) * (rng.random(SIZE) < 0.02),
    "period of a group": lambda rng: np.sin(np.arange(SIZE) * np.pi / 64),
    "ramp": lambda rng: np.linspace(-1, 1, SIZE),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("bits", "block_size", "most_bits", "least_sqnr"),
    [(4, 32, 4.27, 21.9), (4, 16, 4.52, 22.7), (8, 32, 8.28, 45.7)],
)
def test_targets(rng, source, bits, block_size, most_bits, least_sqnr):
    x = SOURCES[source](rng).astype(np.float32)
    q = quantize(x, bits, block_size=block_size)
    assert q.bits_per_value == 8 * len(q.tobytes()) / SIZE <= most_bits
    assert sqnr(x, q.dequantize()) >= least_sqnr


@pytest.mark.parametrize("block_size", [16, 32, 64, 128])
@pytest.mark.parametrize("bits", range(1, 9))
def test_every_width_is_packed_and_beats_a_fixed_scale(rng, bits, block_size):
    x = rng.standard_normal(SIZE // 2)
    q = quantize(x, bits, block_size=block_size)
    assert q.bits_per_value < bits + max(8 / block_size, 0.25) + 0.02
    assert sqnr(x, q) > design.lloyd_max(2**bits).sqnr()


@pytest.mark.parametrize("offset", [1e9, -1e12, 1e9 - 3e7j])
def test_large_offset_with_an_outlier(backend, rng, offset):
    noise = rng.standard_normal(2**17).view(type(offset))
    x = offset + noise
    x[0] = 1e30
    assert sqnr(noise[128:], quantize(x).dequantize()[128:] - offset) > 22


def test_an_offset_does_not_harm_groups_that_lack_it(backend, rng):
    x = np.append(1e9 + rng.standard_normal(2**17), rng.standard_normal(2**16))
    assert sqnr(x[2**17 :], quantize(x)[2**17 :]) > 22


@pytest.mark.parametrize(
    ("dtype", "power"),
    [(float, -990), (float, -50), (float, 50), (float, 1020), ("f4", -100), ("f4", 125)],
)
def test_the_whole_float_range(backend, g, dtype, power):
    x = g.astype(np.float32).astype(dtype)
    scaled = np.ldexp(x, power)
    assert sqnr(scaled, quantize(scaled)) == pytest.approx(sqnr(x, quantize(x)), abs=1e-4)


@pytest.mark.parametrize("unit", [1e-315, 3e307])
def test_the_very_ends_of_the_float_range(backend, rng, unit):
    x = rng.standard_normal(2**16) * unit
    assert sqnr(x, quantize(x)) > 22


def test_wild_values_harm_only_their_group(backend, g):
    x = g.ravel()
    x[200:206] = 1e30 * np.linspace(1, 1.1, 6)  # too many to be markers
    decoded, others = quantize(x).dequantize(), np.r_[:128, 256:1000]
    assert sqnr(x[others], decoded[others]) > 21.5
    assert decoded[200] == pytest.approx(1e30, rel=0.05)


@pytest.mark.parametrize("offset", [0, 50])
def test_silent_groups_come_back_as_zeros(backend, g, offset):
    x = offset + g.ravel()
    x[100:400] = 0
    assert_array_equal(quantize(x)[128:384], np.zeros(256))


@pytest.mark.parametrize("special", [np.nan, np.inf, -9999])
def test_special_values_do_not_harm_their_neighbours(backend, rng, special):
    noise, hidden = rng.standard_normal(2**17), rng.random(2**17) < 0.6
    decoded = quantize(np.where(hidden, special, 300 + noise), fill_value=-9999).dequantize()
    assert sqnr(noise[~hidden], decoded[~hidden] - 300) > 22


def test_silence_does_not_hide_an_offset(backend, rng):
    noise = rng.standard_normal(2**16)
    assert sqnr(noise, quantize(np.append(np.zeros(2**17), 1e4 + noise))[2**17 :] - 1e4) > 22
