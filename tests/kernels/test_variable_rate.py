"""Each of the variable-rate coder's C loops agrees with its twin, bit for bit."""

import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.ndimage import gaussian_filter

from skquant._kernels.dispatch import AVAILABLE, kernels
from skquant._kernels.variable_rate_types import (
    DAMAGED,
    ENERGY_BINS,
    MAX_TREE_NODES,
    BoundRule,
    Compressor,
    Grid,
    PinnedZone,
    SplitPolicy,
)


@pytest.fixture
def agreed(use_backend):
    """Runs a function that returns arrays on every back end, and gives the one result."""

    def run(function):
        results = []
        for name in AVAILABLE:
            use_backend(name)
            with np.errstate(all="ignore"):
                results.append(function())
        as_bytes = [[np.where(a == a, a, 0).tobytes() for a in result] for result in results]
        assert as_bytes == as_bytes[:1] * len(results)
        return results[0]

    return run


def field(shape, seed, amplitude, share_of_holes):
    rng = np.random.default_rng(seed)
    smooth = gaussian_filter(rng.standard_normal(shape), rng.choice([0, 1, 4], 4))
    x = amplitude * smooth / np.abs(smooth).max() * np.exp(np.sin(np.indices(shape).sum(0) / 9) - 1)
    return np.where(rng.random(shape) < share_of_holes, np.nan, x).astype(np.float32).ravel()


def round_trip(plane, shape, n_states):
    values, nodes = plane.copy(), np.zeros(MAX_TREE_NODES, np.uint8)
    nodes = nodes[: kernels.grow_tree(values, shape, SplitPolicy(not n_states, 64, 2048, 4), nodes)]
    again, energies = plane.copy(), np.zeros(ENERGY_BINS, np.int64)
    kernels.split_bands(again, shape, nodes)
    assert np.array_equal(again, values, equal_nan=True)
    kernels.count_energies(values, energies)

    out = np.zeros(6 * len(plane) + 9999, np.uint8)
    data = out[: kernels.encode_bands(values, shape, nodes, n_states, out)]
    holes, decoded = np.isnan(plane).view(np.uint8), np.empty_like(plane)
    assert (
        kernels.decode_bands(data, shape, nodes, n_states, holes if holes.any() else None, decoded)
        == 0
    )
    assert np.array_equal(decoded, values, equal_nan=True)
    kernels.join_bands(decoded, shape, nodes)
    return nodes, energies, data, decoded


@settings(max_examples=70)
@given(
    st.lists(st.sampled_from([1, 1, 2, 3, 7, 16, 37, 75, 520]), min_size=4, max_size=4).filter(
        lambda shape: np.prod(shape) < 12_000
    ),
    st.integers(0, 99),
    st.sampled_from([0.5, 5, 300, 3e6]),
    st.sampled_from([0, 0, 0.02, 0.6]),
    st.sampled_from([0, 0, 8, 32]),
)
def test_bands(agreed, shape, seed, amplitude, share_of_holes, n_states):
    plane = field(shape, seed, amplitude, share_of_holes)
    plane = plane if n_states else np.rint(plane) + 0
    *_, decoded = agreed(lambda: round_trip(plane, tuple(shape), n_states))
    assert np.array_equal(np.isnan(decoded), np.isnan(plane))
    assert n_states or np.array_equal(decoded, plane, equal_nan=True)


@pytest.mark.parametrize(("shape", "n_states"), [((1, 1, 129, 515), 0), ((1, 9, 67, 111), 8)])
def test_large_bands(agreed, shape, n_states):
    plane = np.rint(field(shape, 3, 2000, 0)) + 0
    nodes, *_ = agreed(lambda: round_trip(plane, shape, n_states))
    assert len(nodes) > 5


@pytest.mark.parametrize("share_of_holes", [0, 0.3])
@pytest.mark.parametrize("kind_of_filter", range(4))
@pytest.mark.parametrize("shape", [(2, 8193, 1), (1, 4098, 1), (1, 4099, 1), (2, 2731, 3)])
def test_long_lines(agreed, shape, kind_of_filter, share_of_holes):
    plane = np.rint(field((1, *shape), 0, 2000, share_of_holes)) + 0
    nodes = np.uint8([3 + 4 * kind_of_filter, 0, 0])

    def run():
        halves, joined = plane.copy(), plane.copy()
        kernels.split_bands(halves, (1, *shape), nodes)
        kernels.join_bands(joined, (1, *shape), nodes)
        return halves, joined

    assert not np.array_equal(*agreed(run), equal_nan=True)


@pytest.mark.parametrize(
    "nodes", [[], [4], [0, 0], [1, 0, 0], [17, 0, 0], [4, 0, 4, 0, 0], [0] * (MAX_TREE_NODES + 1)]
)
def test_what_is_not_a_tree_is_refused(backend, nodes):
    values, nodes, shape = np.zeros(3, np.float32), np.uint8(nodes), (1, 1, 1, 3)
    assert kernels.join_bands(values, shape, nodes) == DAMAGED
    assert kernels.decode_bands(np.zeros(2, np.uint8), shape, nodes, 0, None, values) == DAMAGED


def test_an_unknown_trellis_is_refused(backend):
    numbers, leaf, shape = np.zeros(3, np.float32), np.uint8([0]), (1, 1, 1, 3)
    stream = np.zeros(1, np.uint8)
    assert kernels.decode_bands(stream, shape, leaf, 8, None, numbers) == 0
    assert kernels.decode_bands(stream, shape, leaf, 16, None, numbers) == DAMAGED
    assert kernels.encode_bands(numbers, shape, leaf, 16, stream) == DAMAGED


@given(
    arrays(st.sampled_from(["f4", "f8"]), st.integers(0, 150)),
    st.sampled_from([1e-3, 0.499, 7e9]),
    st.sampled_from([0.0, 3.0, 4.0]),
)
def test_grids(agreed, odd_values, step, gain):
    rng = np.random.default_rng(0)
    ordinary = step * np.append(rng.integers(-40_000, 40_000, 50), rng.normal(0, 99, 1100))
    x = np.append(odd_values, ordinary.astype(odd_values.dtype))

    def run():
        numbers, faults = np.empty(len(x), np.float32), [np.empty(len(x), t) for t in "qf?"]
        values, positions, sums = np.empty_like(x), np.empty(len(x), np.int32), np.empty((2, 2))
        kernels.to_numbers(x, Grid(4.0, step * (gain or 1), gain), numbers)
        grid = Grid(4 * (gain or 1), step, gain, -200 * step, 300 * step)
        kernels.to_values(numbers, grid, values)
        count = kernels.find_suspects(x, values, step, 2 * step, positions)
        rule = BoundRule(PinnedZone(2**15, -200, 300), 2 * step, 2.1 * step)
        n_faults = kernels.find_faults(x, numbers, grid._replace(gain=4.0), rule, *faults)
        for row, y in enumerate([values[-1150:], values[-64:]]):
            kernels.sum_differences(x[-1150:], y, 0.25, sums[row])
        return numbers, values, positions[:count], sums, *(found[:n_faults] for found in faults)

    *_, corrections, is_beyond = agreed(run)
    assert corrections.any() or gain
    assert is_beyond.any()


def compressed(x, compressor, dtype="f8"):
    counts = np.empty(len(x), dtype)
    kernels.compress(x, compressor, counts)
    return counts


def expanded(numbers, grid, knee=0.0, negative=None, dtype="f8"):
    values = np.empty(len(numbers), dtype)
    kernels.expand(numbers, grid, knee, negative, values)
    return values


@settings(max_examples=60)
@given(
    arrays(st.sampled_from(["f4", "f8"]), st.integers(0, 40)),
    st.sampled_from([0.0, 0.0, 2.0**-500, 0.3, 2.0**500]),
    st.sampled_from([1e-12, 0.007, 0.9]),
    st.sampled_from([0.0, 1.0, 3.0]),
    st.sampled_from(["f4", "f8"]),
)
def test_companding(agreed, odd_values, knee, step, gain, count_type):
    rng = np.random.default_rng(0)
    ordinary = np.where(rng.random(1500) < 0.1, np.nan, rng.normal(0, 9, 1500))
    x = np.append(odd_values, ordinary.astype(odd_values.dtype))
    negative, grid = None if knee else x < 0, Grid(2.0, step / (gain or 1), gain, -20.0, 1e300)

    def run():
        counts, positions = compressed(x, Compressor(knee, step, 0.1), count_type), np.empty(len(x))
        values = expanded(counts, grid, knee, negative, x.dtype)
        found = [
            places[: kernels.find_beyond(x, values, 2 * step, knee * step, places)]
            for places in (positions.astype("i4"), positions.astype("i8"))
        ]
        return counts, values, expanded(x, grid), np.isnan(counts), np.isnan(values), *found

    agreed(run)


def test_the_expander_is_a_power_of_two_and_the_compressor_undoes_it(backend):
    octaves, unit = np.random.default_rng(0).uniform(-1, 1, 3000) ** 5 * 1000, Grid(0.0, 1.0, 0.0)
    values = expanded(octaves, unit)
    np.testing.assert_allclose(values, np.exp2(octaves), rtol=8e-16)
    np.testing.assert_allclose(compressed(values, Compressor(0, 1, 0)), octaves, 2.3e-16, 1e-15)
    values = expanded(octaves / 2, unit, knee=0.3)
    mu_law = np.sign(octaves) * 0.3 * (np.exp2(np.abs(octaves) / 2) - 1)
    np.testing.assert_allclose(values, mu_law, 2e-15, 1e-15)
    np.testing.assert_allclose(compressed(values, Compressor(0.3, 0.5, 0)), octaves, 3e-16, 3e-15)


def test_companding_at_the_ends_of_float64(backend):
    whole = np.arange(-1074, 1024)
    powers, unit = np.ldexp(1.0, whole), Grid(0.0, 1.0, 0.0)
    with np.errstate(all="ignore"):
        assert np.array_equal(expanded(whole.astype("f8"), unit), powers)
        assert np.array_equal(compressed(-powers, Compressor(0, 1, 0)), whole)
        beyond = expanded(np.array([-np.inf, -1e300, -1076, 1024, 1e300, np.inf]), unit)
        assert beyond.tolist() == 3 * [0] + 3 * [np.inf]
        assert np.isnan(compressed(np.array([0, np.inf, np.nan]), Compressor(0, 1, 0))).all()


def test_counts_snap_and_tolerances_are_inclusive(backend):
    counts = compressed(np.exp2([2.95, 3.05, 3.2]), Compressor(0, 1, 0.1))
    assert counts.tolist() == [3, 3, pytest.approx(3.2)]
    x, y = np.float32([4, -4, 4, 4, np.nan]), np.float32([6, -2, 6.1, np.nan, 0])
    positions = np.empty(5, "i4")
    assert positions[: kernels.find_beyond(x, y, 0.25, 1.0, positions)].tolist() == [2, 3]


def test_the_compander_is_frozen(backend):
    x = np.arange(1, 4000) / 37
    counts = compressed(x, Compressor(0, 0.01, 0)), compressed(x, Compressor(0.3, 0.01, 0))
    values = expanded(x, Grid(-50.0, 1.0, 0.0)), expanded(x, Grid(-50.0, 1.0, 0.0), knee=0.3)
    assert zlib.crc32(np.concatenate(counts + values).astype("<f8")) == 3443329291
