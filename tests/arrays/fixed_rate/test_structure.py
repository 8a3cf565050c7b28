"""Every row, column and level gets its SQNR, along any axis."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_breast_cancer, load_digits, load_sample_images, load_wine

from skquant import ModelMismatchWarning, quantize, sqnr
from skquant._arrays.coder import open_decoder
from skquant._kernels.dispatch import AVAILABLE

pytestmark = pytest.mark.filterwarnings("error")


def sizes(rng, n, decades):
    return 10 ** rng.uniform(0, decades, (n, 1))


def g(rng, *shape):
    return rng.standard_normal(shape)


# Each has its lines along the first axis, and the least SQNR that every one must get.
KINDS = {
    "levels": (
        lambda r: np.reshape([288, 270, 250, 230, 210], (5, 1, 1)) + 3 * g(r, 5, 90, 180),
        21,
    ),
    "channels": (lambda r: r.uniform(-1e3, 1e3, (64, 1)) + g(r, 64, 20_000), 21),
    "rows of many sizes": (lambda r: sizes(r, 2000, 4) * g(r, 2000, 300), 19),
    "positive rows": (lambda r: sizes(r, 500, 4) * (3 + 3 * r.random(300) + g(r, 500, 300)), 19),
    "cancer": (lambda r: load_breast_cancer().data.T, 19),
    "wine": (lambda r: load_wine().data.T, 19),
    "skewed columns": (lambda r: sizes(r, 20, 6) * r.gamma(2, size=(20, 3000)), 21),
    "two small columns": (lambda r: np.c_[[0.1, 0.1, *[1] * 28]] * g(r, 30, 2000), 19),
    "coordinates": (lambda r: np.c_[[5, 0, 7]] + np.c_[[1, 100, 0.01]] * g(r, 3, 100_003), 21),
    "many short rows": (lambda r: sizes(r, 10_000, 2) * g(r, 10_000, 64), 17),
}


def line_sqnrs(x, decoded):
    x, decoded = (
        np.reshape(v, (len(v), -1)).astype(np.result_type(v, float)) for v in (x, decoded)
    )
    return 10 * np.log10(np.nanvar(x, axis=1) / np.nanmean(np.abs(x - decoded) ** 2, axis=1))


def through(x, axis=0):
    """Quantized with its first axis moved to ``axis``, and checked for size."""
    q = quantize(np.moveaxis(x, 0, axis))
    if np.isfinite(x).all():
        assert q.nbytes <= (4.25 + 0.15) / 8 * x.size * (1 + np.iscomplexobj(x)) + 2048 + 400
    return np.moveaxis(q.dequantize(), axis, 0)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_line_gets_its_sqnr(rng, kind, dtype):
    make, least = KINDS[kind]
    x = make(rng).astype(dtype)
    for axis in range(x.ndim):
        assert line_sqnrs(x, through(x, axis)).min() >= least


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_shared_mean(rng, axis, dtype):
    x = (3 * g(rng, 384) + g(rng, 5000, 384)).astype(dtype)
    assert sqnr(x - x.mean(axis=0), through(x, axis) - x.mean(axis=0)) >= 21.5


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_complex_channels(rng, dtype, axis):
    x = 1e3 * g(rng, 20, 2).view(complex)
    x = (x + sizes(rng, 20, 2) * g(rng, 20, 8000).view(complex)).astype(dtype)
    assert line_sqnrs(x, through(x, axis)).min() >= 21


def test_offsets_along_two_axes(rng):
    noise = g(rng, 500, 300)
    x = 1e3 * g(rng, 500, 1) + 1e3 * g(rng, 300) + noise
    assert sqnr(noise, through(x) - x + noise) > 21.5


@pytest.mark.parametrize("unit", [1e-300, 1, 1e290])
def test_offsets_far_beyond_the_spread(rng, unit):
    x = 1e12 * g(rng, 8, 1) + g(rng, 8, 5000)
    assert line_sqnrs(x, through(x * unit, 1) / unit).min() >= 21


def test_holes_and_markers_have_no_say(rng):
    x = KINDS["levels"][0](rng)
    holes = rng.random(x.shape) < np.reshape([0, 0.2, 0.5, 0.9, 0.99], (5, 1, 1))
    decoded = quantize(np.where(holes, 1e20, x)).dequantize()
    assert_array_equal(decoded == 1e20, holes)
    assert line_sqnrs(np.where(holes, np.nan, x), decoded).min() >= 21


def test_silent_groups_stay_silent(rng):
    x = 50 + 9 * g(rng, 256) + sizes(rng, 300, 1) * g(rng, 300, 256)
    x[::7] = 0
    assert_array_equal(through(x)[::7], x[::7])


@pytest.mark.parametrize("shift", [0, -10, 273.15, 1e4])
def test_a_shift_of_the_whole_array_costs_nothing(ocean, shift):
    decoded = through(ocean + shift) - shift
    assert sqnr(ocean - ocean.mean(), decoded - ocean.mean()) > 27
    assert line_sqnrs(ocean.swapaxes(0, 1), decoded.swapaxes(0, 1)).min() > 19


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_silent_groups_stay_silent_beside_a_fallback(use_backend, ocean, dtype):
    x = (ocean + 2).astype(dtype)
    x[5, 20], x[6, 20, :128] = 0, [0, np.nan] * 64
    results = set()
    for name in AVAILABLE:
        use_backend(name)
        results.add((q := quantize(x)).tobytes())
        reader = open_decoder(np.frombuffer(q.tobytes(), "u1"), "now")._readers[0]
        assert reader._decoding.affine.fallback
        assert_array_equal(q.dequantize()[x == 0], 0)
    assert len(results) == 1


@pytest.mark.parametrize("axis", [0, 1])
def test_a_very_long_axis_takes_little_memory(rng, axis):
    x = (sizes(rng, 300_001, 2) * g(rng, 300_001, 30)).astype("f4")
    stored = np.moveaxis(x, 0, axis).copy()
    quantize(x[:9])  # imports and designs
    tracemalloc.start()
    q = quantize(stored)
    held = tracemalloc.get_traced_memory()[1] - q.nbytes
    tracemalloc.stop()
    assert held < 16e6
    assert np.percentile(line_sqnrs(x, np.moveaxis(q.dequantize(), axis, 0)), 0.1) > 16


def test_one_odd_line_of_very_many_is_found(rng):
    x = g(rng, 70_000, 130).astype("f4")
    x[41_234] = 50 + x[41_234] / 100
    x[69_999] /= 1000
    assert line_sqnrs(x, through(x))[[41_234, 69_999]].min() > 20


def test_plain_data_gets_no_vectors(rng):
    x = 280 + g(rng, 30, 100, 100)
    assert quantize(x).nbytes < quantize(x.ravel()).nbytes + 8


def test_axes_of_length_one_change_nothing(rng):
    x = KINDS["wine"][0](rng)
    assert_array_equal(quantize(x[None, :, None]).dequantize()[0, :, 0], quantize(x).dequantize())


@pytest.mark.parametrize("kind", ["levels", "cancer", "coordinates", "positive rows"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_back_ends_threads_and_layouts_agree(use_backend, rng, kind, dtype):
    x = KINDS[kind][0](rng).astype(dtype).T
    x[rng.random(x.shape) < 0.01] = np.nan
    results = set()
    for name in AVAILABLE:
        use_backend(name)
        with np.errstate(all="raise"):
            q = quantize(x if name == "numpy" else x.copy(), n_jobs=2)
            results.add((q.tobytes(), q.dequantize().tobytes(), q[7:70].tobytes()))
    assert len(results) == 1
    assert_array_equal(q[7:70], q.dequantize()[7:70])


@pytest.mark.parametrize("kind", ["one offset", "levels", "cancer", "embeddings"])
def test_round_trips_do_not_drift(rng, kind):
    others = {
        "one offset": 280 + g(rng, 1, 20_000),
        "embeddings": 3 * g(rng, 200, 1) + g(rng, 200, 400),
    }
    x = (
        others[kind]
        if kind in others
        else KINDS[kind][0](rng)[..., : 40 if kind == "levels" else None]
    )
    first = decoded = through(x, -1)
    for _ in range(99):
        decoded = through(decoded, -1)
    assert (line_sqnrs(x, decoded) > line_sqnrs(x, first) - 3).all()


@pytest.mark.parametrize(("shape", "axis"), [((20_000, 1, 16), 0), ((1, 16, 4000), 2)])
def test_lines_that_cannot_be_rescued_are_reported(rng, shape, axis):
    x = np.moveaxis(1e3 * g(rng, shape[axis], 1, 1) + g(rng, shape[axis], 1, 16), 0, axis)
    with pytest.warns(ModelMismatchWarning, match=f"Along axis {axis},") as caught:
        decoded = quantize(x).dequantize()
    assert [warning.filename for warning in caught] == [__file__]
    assert line_sqnrs(*(np.moveaxis(v, axis, 0) for v in (x, decoded))).min() < 7


def test_nothing_is_reported_of_everyday_arrays(rng):
    quantize(load_digits().data)
    quantize(rng.standard_t(2, (3000, 3)))
    quantize(rng.standard_t(2, (3000, 384)))
    quantize(np.column_stack([rng.lognormal(10, 1, 999), rng.random((999, 5)) < 0.2]))
    quantize(np.maximum(g(rng, 500, 300), 0))
    quantize(np.add.outer(np.linspace(0, 9, 200), np.linspace(270, 300, 360)))


def test_dark_edges_are_not_reported(rng):
    pytest.importorskip("PIL", reason="scikit-learn reads its images with Pillow")
    window = np.outer(np.hanning(427), np.hanning(640))[..., np.newaxis]
    for image in load_sample_images().images:
        for dark in (
            image * window,
            image * (window > 0.1),
            np.where(window > 0.1, image, rng.poisson(1, image.shape)),
        ):
            assert sqnr(dark - dark.mean(), quantize(dark).dequantize() - dark.mean()) > 19
            quantize(dark[..., 0])
