import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, sparse, stats

from skquant import Codebook, design

LOPSIDED = Codebook([-1.5, 0.25, 0.5], [-2.0, -0.5, 0.4, 3.0])


@pytest.fixture(params=["spline", "searched", "scaled"])
def codebook(request, backend):
    spline = design.spline_compander(16)
    return {"spline": spline, "searched": design.lloyd_max(16), "scaled": spline.scaled(3, 7)}[
        request.param
    ]


def test_cells_are_closed_on_the_left(codebook):
    assert_array_equal(codebook.encode(codebook.thresholds), np.arange(1, 16))


@pytest.mark.parametrize("shape", [(), (0, 5), (63,), (3, 5), (2, 3, 4)])
def test_any_shape(codebook, rng, shape):
    x = rng.standard_normal(shape)
    codes = codebook.encode(x)
    assert codes.shape == codebook.decode(codes).shape == shape
    assert_array_equal(codes, np.searchsorted(codebook.thresholds, x, side="right"))


def test_any_layout(codebook, rng, relayout):
    x = rng.standard_normal((5, 7, 3))
    codes = codebook.encode(x)
    assert_array_equal(codebook.encode(relayout(x)), codes)
    assert_array_equal(codebook.decode(relayout(codes.astype(np.uint16))), codebook.levels[codes])


def test_far_values_saturate(codebook):
    assert_array_equal(codebook.encode([-np.inf, -1e30, 1e30, np.inf]), [0, 0, 15, 15])


@pytest.mark.parametrize("x", [[0, np.nan], np.ma.array([1, 2], mask=[0, 1]), [1.0, None]])
def test_missing_values_are_refused(codebook, x):
    with pytest.raises(ValueError, match="NaN"):
        codebook.encode(x)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (["1.5"], "strings"),
        ([1j], "Complex"),
        (sparse.eye(2), "sparse"),
        (np.ones(1, "M8[s]"), "M|date"),
    ],
)
def test_other_input_is_refused(x, cause):
    with pytest.raises(ValueError, match=cause):
        LOPSIDED.encode(x)


@pytest.mark.parametrize("code", [-1, 16, 2.5, np.nan, np.uint8(16), np.uint64(2**40), 256])
def test_bad_codes_are_refused(codebook, code):
    with pytest.raises(ValueError, match="from 0 to 15"):
        codebook.decode([code])


def test_whole_floats_count_as_codes(codebook):
    assert codebook.decode(3.0) == codebook.levels[3]


@pytest.mark.parametrize(
    ("thresholds", "levels", "cause"),
    [
        ([0], [1], "N - 1"),
        ([], [], "N - 1"),
        ([[0]], [[0, 1]], "1-D"),
        ([1, 1], [0, 1, 2], "increasing"),
        ([np.inf], [0, 1], "finite"),
        ([0], [0, np.nan], "finite"),
    ],
)
def test_bad_codebooks_are_refused(thresholds, levels, cause):
    with pytest.raises(ValueError, match=cause):
        Codebook(thresholds, levels)


def test_one_level(backend):
    assert_array_equal(Codebook([], [7.0]).decode(Codebook([], [7.0]).encode([-1, 9])), [7, 7])


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))]
)
def test_is_immutable(duplicate):
    codebook = duplicate(design.spline_compander(8))
    for name in ("thresholds", "levels", "knots", "coef"):
        with pytest.raises(ValueError, match="WRITEABLE"):
            getattr(codebook, name).flags.writeable = True
        with pytest.raises(AttributeError):
            setattr(codebook, name, None)


def test_keeps_its_own_copy():
    levels = np.array([0.0, 1.0])
    codebook = Codebook([0.5], levels)
    levels[0] = 9
    assert codebook.levels[0] == 0


@pytest.mark.parametrize("variance", [1e-4, 1, 30])
@pytest.mark.parametrize("source", [stats.norm(), stats.laplace(), stats.t(5)])
def test_exact_figures_match_adaptive_quadrature(source, variance):
    scaled = source.dist(*source.args, scale=np.sqrt(variance / source.var()))
    edges = np.r_[-np.inf, LOPSIDED.thresholds, np.inf]
    points = np.union1d(edges, np.sqrt(variance) * np.array([-8, 0, 8]))
    expected = sum(
        integrate.quad(lambda x, y: (x - y) ** 2 * scaled.pdf(x), a, b, args=(level,))[0]
        for a, b, level in zip(
            points[:-1], points[1:], LOPSIDED.decode(LOPSIDED.encode(points[:-1])), strict=True
        )
    )
    assert LOPSIDED.distortion(source, variance) == pytest.approx(expected, rel=1e-7)
    assert LOPSIDED.sqnr(source, variance) == pytest.approx(10 * np.log10(variance / expected))
    entropy = stats.entropy(np.diff(scaled.cdf(edges)), base=2)
    assert LOPSIDED.entropy(source, variance) == pytest.approx(entropy, abs=1e-9)


def test_default_source():
    assert LOPSIDED.sqnr() == LOPSIDED.sqnr("gaussian", 1)
    laplace = design.lloyd_max(8, distribution="laplace")
    assert laplace.sqnr() == laplace.sqnr("laplace") != laplace.sqnr("gaussian")


def test_variance_may_be_an_array():
    assert_allclose(
        LOPSIDED.sqnr(variance=[[1, 4]]), [[LOPSIDED.sqnr(), LOPSIDED.sqnr(variance=4)]]
    )


@pytest.mark.parametrize("variance", [0, -1, np.nan, [1, np.inf]])
def test_bad_variance_is_refused(variance):
    with pytest.raises(ValueError, match="variance"):
        LOPSIDED.sqnr(variance=variance)


def test_scaling_moves_the_source_too():
    unit = design.spline_compander(16, distribution="laplace")
    scaled = unit.scaled(1, 2).scaled(-5, 3)
    assert_allclose(scaled.levels, -2 + 6 * unit.levels)
    assert scaled.distortion() == pytest.approx(36 * unit.distortion())
    assert scaled.sqnr(variance=72) == pytest.approx(unit.sqnr(variance=2))
    assert scaled._guide is not None
    assert unit.scaled(scale=1e200).sqnr() == pytest.approx(unit.sqnr())


@pytest.mark.parametrize("value", [7.25, 0.1, 0.0])
def test_a_signal_without_spread_decodes_exactly(value):
    x = np.full(1000, value)
    codebook = design.spline_compander(16).scaled(x.mean(), x.std())
    assert_array_equal(codebook.decode(codebook.encode(x)), x)


@pytest.mark.parametrize(("mean", "scale"), [(0, -1), (np.nan, 1), (0, [1, 2]), (0, 1e308)])
def test_bad_scaling_is_refused(mean, scale):
    with pytest.raises(ValueError, match=r"mean|scale"):
        LOPSIDED.scaled(mean, scale)


def test_merged_cells_keep_their_source():
    merged = design.spline_compander(256).scaled(1.7e15, 10)
    assert merged.n_levels < 256
    assert 35 < merged.sqnr() < design.lloyd_max(256).sqnr()
    with pytest.raises(ValueError, match="no spread"):
        merged.scaled(5, 0).distortion()
