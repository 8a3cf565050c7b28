"""The allocation of bits, beside an exhaustive search."""

import itertools

import numpy as np
import pytest

from skquant.design._allocation import allocate_bits, allocate_lazily


def total_error(errors, bits):
    return errors[np.arange(len(errors)), bits].sum(axis=-1)


@pytest.mark.parametrize("seed", range(40))
def test_it_is_the_best(seed):
    rng = np.random.default_rng(seed)
    # What each bit leaves of the error. Below a half, the gains fall; at 0, nothing is left.
    ratios = rng.uniform(0.05, rng.choice([0.5, 1], (4, 1)), (4, 5)) * (rng.random((4, 5)) > 0.1)
    errors = rng.lognormal(0, 2, (4, 1)) * ratios.cumprod(axis=1)
    every = np.array(list(itertools.product(range(5), repeat=4)))
    for budget in range(18):
        best = total_error(errors, every[every.sum(axis=1) <= budget]).min()
        lazy, left = allocate_lazily(errors[:, 0], lambda *at: errors[at], budget, 4)
        assert left.sum() == pytest.approx(best, rel=1e-12)
        for bits in (allocate_bits(errors, budget), lazy):
            assert total_error(errors, bits) == pytest.approx(best, rel=1e-12)
            assert bits.sum() == min(budget, np.count_nonzero(errors[:, :-1]))


def test_a_gain_too_small_to_show_in_the_sum_is_still_taken():
    errors = np.array([[3, 2.9, 1], [3e-30, 2.9e-30, 1e-30], [4e-40, 1e-40, 0]])
    assert allocate_bits(errors, 6).tolist() == [2, 2, 2]


def test_only_the_widths_in_question_are_asked_for_and_in_few_rounds():
    asked = []

    def errors_at(features, bits):
        asked.append(bits.max())
        return 4.0**-bits

    bits, _ = allocate_lazily(np.ones(100), errors_at, 301, 16)
    assert (bits.tolist(), asked) == ([4] + [3] * 99, [1, 2, 3, 4])
