"""At a fixed rate, the error follows the bits and the values' spread, whatever their structure."""

import numpy as np
import pytest
import zarr
from structured_arrays import seeds, structured_array

from skquant import quantize, sqnr
from skquant.zarr import QuantizeCodec

pytestmark = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")


def through_quantize(x, bits, fill_value=None):
    return quantize(x, bits, fill_value=fill_value).dequantize()


def through_zarr(x, bits, fill_value=None):
    x = x if x.dtype.kind == "f" else x.astype(float)
    options = {"fill_value": fill_value or np.nan, "serializer": QuantizeCodec(bits)}
    return zarr.create_array({}, data=x, chunks=x.shape, compressors=None, **options)[...]


either_way = pytest.mark.parametrize("through", [through_quantize, through_zarr])


def by_group(squares, present):
    """Each group's sum over the positions that are present."""
    flat = np.where(present, squares, 0).ravel()
    return np.add.reduceat(flat, np.arange(0, flat.size, 128))


def decibels(errors):
    """The sum of the groups' errors in dB, and its standard error."""
    return 10 * np.log10(errors.sum()), 10 / np.log(10) * np.linalg.norm(errors / errors.sum())


def check_noise(seed, through):
    name, x, fill_value = made = structured_array(seed)
    present, exact, errors = made.present, x.astype(float), {}
    variance, counts = exact[present].var(), by_group(1, present)
    spreads = np.maximum(by_group((exact - exact[present].mean()) ** 2, present), variance * counts)
    for bits in (4, 8):
        decoded = through(x, bits, fill_value)
        # No number of bits removes the rounding to the array's type.
        rounding = counts * float(np.spacing(np.abs(decoded[present]).max())) ** 2 / 4
        errors[bits] = by_group((decoded - exact) ** 2, present)
        usual = 1.5 * 4.0**-bits
        assert errors[bits].sum() <= 3 * usual * variance * counts.sum() + rounding.sum(), name
        # A line's gain follows its largest values, so a quiet group on that line gets more noise.
        assert np.all(errors[bits] <= 64 * usual * spreads + rounding), name
    if errors[8].sum() > rounding.sum():
        (coarse, coarse_error), (fine, fine_error) = decibels(errors[4]), decibels(errors[8])
        assert coarse - fine >= 20 - 4 * np.hypot(coarse_error, fine_error), name


@pytest.mark.parametrize("seed", seeds(51))
def test_noise_follows_the_bits_and_each_groups_spread(seed):
    check_noise(seed, through_zarr if seed % 5 == 0 else through_quantize)


@pytest.mark.parametrize("seed", [53, 224, 2526])
def test_arrays_that_once_had_far_more_noise(seed):
    """The first two shifted their last group. The last moved the centre for one quiet line."""
    check_noise(seed, through_quantize)


@either_way
@pytest.mark.parametrize("n_present", [128, 160])
def test_a_chunk_that_is_mostly_padding(through, n_present):
    x = np.full((128, 64), np.nan, "f4")
    for seed in range(100 if through is through_quantize else 7):
        x.flat[:n_present] = 1000 + np.random.default_rng(seed).standard_normal(n_present)
        decoded = through(x, 4).flat[:n_present]
        # The noise of 128 values has a standard error of 0.5 dB, about the usual 22.2.
        assert sqnr(x.flat[:n_present] - 1000, decoded - 1000) > 20.2, seed


@either_way
@pytest.mark.parametrize("shape", [(30, 35, 7), (23, 31, 9), (41, 13, 11)])
def test_the_padding_does_not_shift_the_last_group(backend, rng, through, shape):
    i, _, k = np.indices(shape)
    x = i * k * rng.random(shape)
    decoded, n_whole = through(x, 8), x.size // 128 * 128
    errors = np.abs(decoded - x).ravel()
    assert errors[n_whole:].max() < 2 * errors[:n_whole].max()
    assert sqnr(x, decoded) > 48
