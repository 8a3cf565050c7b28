"""Every back end gives exactly the codes of the rule, whatever the input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from scipy import stats

from skquant import BudgetQuantizer, SplineCompandingQuantizer, design

DESIGNS = [
    *({"n_levels": n} for n in (2, 3, 4, 16, 17, 255, 256, 257, 4096)),
    {"n_levels": 16, "method": "paper"},
    {"n_levels": 256, "method": "paper"},
    {"n_levels": 64, "n_segments": 1},
    {"n_levels": 64, "n_segments": 20, "knots": "equal"},
    {"n_levels": 256, "distribution": "laplace"},
    {"n_levels": 200, "distribution": stats.t(3)},
]
designs = st.sampled_from(DESIGNS)
codebooks = designs.map(lambda options: design.spline_compander(**options))
dtypes = st.sampled_from([np.float32, np.float64])
means = st.one_of(
    st.just(0.0), st.floats(-10, 10), st.floats(-1e12, 1e12), st.floats(-1e300, 1e300)
)
scales = st.one_of(st.floats(0.01, 100), st.floats(-150, 150).map(lambda power: 10.0**power))
samples = arrays(np.float64, st.integers(1, 70), elements=st.floats(-8, 8))


def around(points, dtype, ulps=2):
    """The nearest values of a type to some points, and their neighbours."""
    with np.errstate(over="ignore", under="ignore"):
        below = above = np.asarray(points).astype(dtype)
        found = [below]
        for _ in range(ulps):
            below, above = np.nextafter(below, -np.inf), np.nextafter(above, np.inf)
            found += [below, above]
    values = np.concatenate(found)
    return values[np.isfinite(values)]


def rule(quantizer, X):
    with np.errstate(all="ignore"):
        z = np.where(
            quantizer.scale_ > 0, (X.astype(np.float64) - quantizer.mean_) / quantizer.scale_, 0
        )
    return np.searchsorted(quantizer.codebook_.thresholds, z, side="right")


@given(designs, dtypes, means, scales, st.data())
def test_estimator_at_every_threshold(backend, options, dtype, mean, scale, data):
    quantizer = SplineCompandingQuantizer(**options, mean=mean, variance=scale**2).fit()
    points = np.append(mean + scale * quantizer.codebook_.thresholds, [0, mean])
    anything = data.draw(arrays(dtype, 20, elements={"allow_nan": False, "allow_infinity": False}))
    X = np.append(around(points, dtype), anything)[:, np.newaxis]
    assert_array_equal(quantizer.transform(X), rule(quantizer, X))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("n_features", "widest", "options"),
    [
        (5, 4, {}),
        (5, 12, {}),
        (203, 8, {}),
        (5, 6, {"n_segments": 11, "knots": "equal"}),
        (5, 6, {"n_segments": 20, "knots": "equal"}),
    ],
)
def test_mixed_widths_at_every_threshold(backend, rng, n_features, widest, options, order, dtype):
    bits = rng.permutation(np.linspace(0, widest, n_features).astype(int))
    mean, scale = rng.normal(0, 50, n_features), 2.0**bits * (bits > 0)
    inner = SplineCompandingQuantizer(**options, mean=mean, variance=scale**2)
    quantizer = BudgetQuantizer(bits.sum(), quantizer=inner).fit()
    thresholds = [
        design.spline_compander(2**width, **options).thresholds if width else np.zeros(0)
        for width in quantizer.bits_
    ]
    columns = [
        around([*(m + s * cuts), m, 0, -1e38, 1e38], dtype)
        for m, s, cuts in zip(mean, scale, thresholds, strict=True)
    ]
    X = np.column_stack([np.resize(column, max(map(len, columns))) for column in columns])
    z = (X - mean) / np.where(scale, scale, 1)
    expected = [np.searchsorted(cuts, z[:, i], "right") for i, cuts in enumerate(thresholds)]
    assert_array_equal(quantizer.transform(np.asarray(X, order=order)).T, expected)


@given(codebooks, dtypes, means, scales)
def test_scaled_codebook_at_every_threshold(backend, codebook, dtype, mean, scale):
    scaled = codebook.scaled(mean, scale)
    x = np.append(around([*scaled.thresholds, 0], dtype), np.array([np.inf, -np.inf], dtype))
    expected = np.searchsorted(scaled.thresholds, x.astype(np.float64), side="right")
    assert_array_equal(scaled.encode(x), expected)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n_levels", [16, 256, 65_536])
def test_across_the_whole_margin(backend, rng, n_levels, dtype):
    """Lanes that just escape being redone are those that too small a margin would get wrong."""
    quantizer = SplineCompandingQuantizer(n_levels, mean=0.3, variance=7).fit()
    z = rng.choice(quantizer.codebook_.thresholds, 400_000)
    z *= 1 + rng.standard_normal(len(z)) * 10 ** rng.uniform(-8, -4, len(z))
    X = (0.3 + np.sqrt(7) * z).astype(dtype)[:, np.newaxis]
    assert_array_equal(quantizer.transform(X), rule(quantizer, X))


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(
    "shape", [(1, 1), (2100, 3), (700, 384), (5, 1024), (3, 2500), (300_001, 2), (2, 300_001)]
)
def test_every_tiling(backend, rng, shape, order):
    mean, variance = rng.normal(size=shape[1]), rng.uniform(0.5, 4, shape[1])
    variance[1::5] = 0
    quantizer = SplineCompandingQuantizer(300, mean=mean, variance=variance, n_jobs=2).fit()
    X = np.asarray(rng.normal(size=shape), np.float32, order)
    codes = quantizer.transform(X)
    assert_array_equal(codes, rule(quantizer, X))
    expected = quantizer.mean_ + quantizer.scale_ * quantizer.codebook_.levels[codes]
    assert_array_equal(quantizer.inverse_transform(codes), expected)


@pytest.mark.parametrize("options", [o for o in DESIGNS if o.get("n_segments", 0) <= 16])
def test_the_spline_finds_almost_every_code(options):
    assert design.spline_compander(**options)._guide.margin < 0.01


@given(codebooks, samples)
def test_monotone(backend, codebook, x):
    assert np.all(np.diff(codebook.encode(np.sort(x)).astype(int)) >= 0)


@given(codebooks, samples)
def test_symmetric_off_the_thresholds(backend, codebook, x):
    x = x[~np.isin(x, codebook.thresholds)]
    assert_array_equal(codebook.encode(-x), codebook.n_levels - 1 - codebook.encode(x).astype(int))


@given(designs, st.floats(-1e6, 1e6), st.floats(1e-3, 1e6))
def test_levels_encode_to_their_own_codes(backend, options, mean, scale):
    quantizer = SplineCompandingQuantizer(**options, mean=mean, variance=scale**2).fit()
    codes = np.arange(options["n_levels"])[:, np.newaxis]
    assert_array_equal(quantizer.transform(quantizer.inverse_transform(codes)), codes)
    codebook = quantizer.codebook_
    assert_array_equal(codebook.encode(codebook.decode(codes)), codes)


@pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")
@given(designs, st.integers(0, 99), st.integers(-(2**20), 2**20), st.integers(-600, 600))
def test_invariant_to_shift_and_scale(backend, options, seed, shift, power):
    # On this grid the shift and the scaling are both exact.
    X = np.round(np.random.default_rng(seed).standard_normal((200, 2)) * 2**20) / 2**20
    quantizer = SplineCompandingQuantizer(**options)
    assert_array_equal(
        quantizer.fit_transform((X + shift) * 2.0**power), quantizer.fit_transform(X)
    )
