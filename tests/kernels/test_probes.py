"""The probes and the runs of masks give what a plain loop gives, on every back end."""

import math
from collections import Counter
from itertools import groupby

import numpy as np
import pytest

from skquant._kernels.dispatch import kernels
from skquant._kernels.variable_rate_types import N_TALLIES, NO_PHASE, SAMPLE_SIZE


@pytest.mark.parametrize("dtype", ["f4", "f8", "i8"])
@pytest.mark.parametrize("spread", [0.3, 40, 1e6])
@pytest.mark.parametrize("lag", [0, 1])
def test_tallies(backend, rng, dtype, spread, lag):
    numbers = np.round(rng.normal(0, spread, 3000)).astype(dtype)  # with zeros of both signs
    holes = rng.random(3000) < 0.1
    places = np.append(np.flatnonzero(~holes)[: SAMPLE_SIZE - 1], 2999)
    seen = [i for i in places if i + lag < 3000 and not holes[i + lag]]
    counts = Counter(numbers[i + lag] - lag * numbers[i] for i in seen).values()
    tallies = np.empty(N_TALLIES, np.int64)
    kernels.tally_sample(numbers, holes, places, bool(lag), tallies)
    assert tallies[:3].tolist() == [len(seen), len(counts), sum(n == 1 for n in counts)]
    assert tallies[3] == pytest.approx(sum(16 * n * math.log2(n) for n in counts), abs=len(counts))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_even_stretches(backend, dtype):
    t, epsilon = np.arange(8), float(np.finfo(dtype).eps)
    cases = [
        (0.1 * t + 7, [1, 1]),
        (0.1 * t**2 - 3, [1, 1]),
        (t**3, [0, 1]),
        (7 + t + 100 * epsilon * (t == 4), [0, 1]),
        (np.where(t == 4, np.nan, t), [0, 0]),
        (0 * t + 7, [0, 0]),
    ]
    x, counts = np.concatenate([x for x, _ in cases]).astype(dtype), np.empty(2, np.int64)
    for i, (_, expected) in enumerate(cases):
        kernels.count_even_stretches(x, np.array([8 * i]), epsilon, counts)
        assert counts.tolist() == expected
    kernels.count_even_stretches(x, np.arange(0, len(x), 8), 0.0, counts)
    assert counts.tolist() == [0, 4]


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "u8"])
def test_earlier_matches(backend, rng, dtype):
    x = rng.choice(np.array([0, 1, np.iinfo(dtype).max // 2 + 1], dtype), 900)  # the top bit too
    offsets, found = np.array([9, 7, 4, 2, 0]), []
    for first, start in np.sort(rng.integers(0, 891, (60, 2))).tolist():
        expected = any((x[i + offsets] == x[start + offsets]).all() for i in range(first, start))
        found.append(kernels.has_earlier_match(x, offsets, first, start))
        assert found[-1] == expected
    assert 0 < sum(found) < len(found)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_phases(backend, dtype):
    counts = np.array([1, 2, 7, 8, -1, -6, 99, 0, 100, 2.5, 3.001, np.nan, np.inf])
    phases = np.empty(len(counts), np.uint8)
    for x in (0.37 * counts, (0.37 * counts).astype("f4")):
        with np.errstate(invalid="ignore"):
            kernels.find_phases(x.astype(dtype), 0.37, 100, phases)
        assert phases.tolist() == [1, 2, 3, 0, 3, 2, 3] + [NO_PHASE] * 6


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 203), (3, 5, 17), (4, 30, 1)])
@pytest.mark.parametrize("share_of_holes", [0, 0.03, 0.6])
def test_runs(backend, rng, shape, share_of_holes):
    kinds = rng.integers(1, 4, shape, np.uint8) * (rng.random(shape) < share_of_holes)
    changes = kinds.copy()
    changes[:, 1:] ^= kinds[:, :-1]
    expected = [(value, len(list(run)) - 1) for value, run in groupby(changes.flat)]
    values, lengths = np.empty(kinds.size, np.uint8), np.empty(kinds.size, np.int32)
    for wanted in (None, lengths):
        assert kernels.find_runs(kinds.ravel(), *shape[1:], values, wanted) == len(expected)
    assert list(zip(values, lengths, strict=True))[: len(expected)] == expected


def test_c_refuses_places_outside_the_tile(backend):
    if kernels.name == "numpy":
        pytest.skip("NumPy checks its own indices")
    x, out = np.zeros(20, np.float32), np.empty(N_TALLIES, np.int64)
    for place in (-1, 20):
        with pytest.raises(ValueError, match="outside"):
            kernels.tally_sample(x, None, np.array([place]), False, out)
    with pytest.raises(ValueError, match="outside"):
        kernels.count_even_stretches(x, np.array([13]), 0.0, out[:2])
    with pytest.raises(ValueError, match="outside"):
        kernels.has_earlier_match(x.view("u4"), np.array([5]), 0, 15)
