"""Writing and reading through h5py, and the datasets that are refused."""

import pickle

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skquant import QuantizedArray, compare
from skquant.hdf5 import Quantize

TOLERANCES = [{"max_error": 0.01}, {"rtol": 0.01}, {"rtol": 0.01, "atol": 1e-3}, {"max_error": 0}]
FILTER_ID = 53419


def assert_within(decoded, x, tolerance):
    assert decoded.dtype == x.dtype
    atol = tolerance.get("max_error", tolerance.get("atol", 0))
    wide = np.result_type(x.dtype, np.float64)
    assert_allclose(decoded.astype(wide), x.astype(wide), tolerance.get("rtol", 0), atol)


def stored_chunks(path):
    """For each chunk, whether it went past the filter, and its bytes."""
    with h5py.File(path) as file:
        dataset = file["x"].id
        places = [dataset.get_chunk_info(i).chunk_offset for i in range(dataset.get_num_chunks())]
        return [dataset.read_direct_chunk(place) for place in places]


@pytest.mark.parametrize("tolerance", TOLERANCES, ids=str)
@pytest.mark.parametrize("dtype", ["<f2", ">f2", "<f4", ">f4", "<f8", ">f8", "<c8", ">c16"])
def test_a_tolerance_holds(path, write, read, field, dtype, tolerance):
    x = (field + 1j * np.nan_to_num(field[::-1], posinf=0) if "c" in dtype else field).astype(dtype)
    write(x, Quantize(**tolerance), chunks=(32, 32))
    assert_within(read(), x, tolerance)
    for was_skipped, data in stored_chunks(path):
        chunk = QuantizedArray.frombytes(data)
        assert (was_skipped, chunk.shape, chunk.params) == (0, (32, 32), tolerance)


@pytest.mark.parametrize("dtype", ["<f4", ">f8"])
@pytest.mark.parametrize(("bits", "least_sqnr"), [(4, 21), (8, 44)])
def test_bits(path, write, read, rng, dtype, bits, least_sqnr):
    x = (1000 + rng.standard_normal((130, 200))).astype(dtype)
    write(x, Quantize(bits), chunks=(128, 128))
    assert compare(x, read()).sqnr_about_mean > least_sqnr
    assert 8 * len(stored_chunks(path)[0][1]) / 128**2 < bits + 0.75


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", ">i2", "<u2", "<i4", ">u4", ">i8", "<u8"])
def test_integers_without_loss(write, read, rng, dtype):
    x = rng.integers(0, 2 if dtype == "?" else 256, (9, 64), np.uint8).view(dtype)
    write(x, Quantize(max_error=0), chunks=(4, 5))
    assert_array_equal(read(), x, strict=True)


@pytest.mark.parametrize("tolerance", [{"max_error": 3}, {"rtol": 0.05}], ids=str)
def test_lossy_integers(write, read, rng, tolerance):
    x = rng.integers(-3000, 3000, (40, 50)).astype(">i2")
    write(x, Quantize(**tolerance, lossy_integers=True), chunks=(32, 32))
    assert_within(read(), x, tolerance)
    assert not np.array_equal(read(), x)


@pytest.mark.parametrize("tolerance", TOLERANCES[:3], ids=str)
@pytest.mark.parametrize("fill", [None, np.nan, -9999])
def test_appends_and_edits(path, read, field, rng, tolerance, fill):
    options = {"chunks": (16, 40), "maxshape": (None, 70), "fillvalue": fill}
    with h5py.File(path, "w", rdcc_nbytes=0) as file:  # Without a cache, each write is encoded.
        dataset = file.create_dataset("x", (0, 70), "f4", **options, **Quantize(**tolerance))
        for start in range(0, len(field), 5):
            dataset.resize(start + 5, axis=0)
            dataset[start:] = field[start : start + 5]
        for column in rng.integers(70, size=4):
            dataset[10:30, column] = field[10:30, column] = 30 * rng.standard_normal(20)
        dataset.resize(50, axis=0)
    assert_within(read()[:45], field, tolerance)
    assert_array_equal(read()[45:], np.full((5, 70), fill or 0))


@pytest.mark.parametrize(
    "settings", [Quantize(4), Quantize(max_error=1), Quantize(rtol=0.3)], ids=str
)
@pytest.mark.parametrize("dtype", ["<f4", ">f8", ">c16"])
def test_the_fill_value_is_exact_and_nothing_else_becomes_it(write, read, rng, dtype, settings):
    x = rng.normal(2.5, 1, (40, 50)).astype(dtype)
    x[::3, ::4] = 2.5
    write(x, settings, chunks=(32, 32), fillvalue=x[0, 0])
    assert_array_equal(read() == 2.5, x == 2.5)


@pytest.mark.parametrize("shape", [(1,), (3, 1, 4, 2, 5), (2, 3, 2, 1, 2, 3, 2, 4)])
def test_any_number_of_axes(write, read, rng, shape):
    x = rng.standard_normal(shape)
    write(x, Quantize(max_error=0.01), chunks=shape)
    assert_within(read(), x, {"max_error": 0.01})


@pytest.mark.skipif(not hasattr(h5py.h5t, "COMPLEX_IEEE_F32BE"), reason="needs HDF5 2")
def test_hdf5s_own_complex_type(write, read, rng):
    x = rng.standard_normal((20, 40), np.float32).view(np.complex64).astype(">c8")
    write(x, Quantize(max_error=0.01), dtype=h5py.Datatype(h5py.h5t.COMPLEX_IEEE_F32BE))
    assert_within(read(), x, {"max_error": 0.01})


def test_the_parameters_are_those_of_the_manual(path, write):
    settings = Quantize(rtol=0.5, atol=2, lossy_integers=True)
    write(np.ones((9, 9), ">i2"), settings, chunks=(4, 5), fillvalue=0x0102)
    with h5py.File(path) as file:
        number, flags, words, name = file["x"].id.get_create_plist().get_filter(0)
    assert (number, flags, name) == (FILTER_ID, h5py.h5z.FLAG_MANDATORY, b"skquant")
    assert words == (1, 0x102, 0, 0x3FE00000, 0, 0x40000000, 0x107, 0x0201, 0, 0, 0, 4, 5)


@pytest.mark.parametrize("dtype", [">f8", h5py.string_dtype()])
def test_parameters_that_were_copied_from_another_dataset(path, write, read, dtype):
    write(np.ones(4, "c16"), Quantize(max_error=0.1), chunks=(4,), fillvalue=1 + 0j)
    x = np.array([b"1", b"2", b"3", b"4"]).astype(dtype)
    with h5py.File(path, "a") as file:
        words = file["x"].id.get_create_plist().get_filter(0)[2]
        file.create_dataset("y", data=x, chunks=(4,), compression=FILTER_ID, compression_opts=words)
    assert read("y").astype(float) == pytest.approx([1, 2, 3, 4], abs=0.1)


@pytest.mark.parametrize("settings", [Quantize(4), Quantize(max_error=0)], ids=str)
def test_variable_length_data_comes_back_whole(path, read, settings):
    text, rows = [b"one", b"", b"three" * 99], [np.arange(n) / 7 for n in (1, 5, 2)]
    with h5py.File(path, "w") as file:
        file.create_dataset("text", data=text, dtype=h5py.string_dtype(), **settings)
        ragged = file.create_dataset("rows", (3,), h5py.vlen_dtype("f8"), **settings)
        for i, row in enumerate(rows):
            ragged[i] = row
    assert read("text").tolist() == text
    assert [row.tolist() for row in read("rows")] == [row.tolist() for row in rows]


def bfloat16():
    narrow = h5py.h5t.IEEE_F32LE.copy()
    narrow.set_fields(15, 7, 8, 0, 7)
    narrow.set_precision(16)
    narrow.set_size(2)
    return h5py.Datatype(narrow)


@pytest.mark.parametrize(
    ("dtype", "options", "reason"),
    [
        ([("a", "f4"), ("b", "f4")], {}, "compound"),
        ([("r", "f4"), ("i", "i4")], {}, "compound"),
        ([("r", "<f4"), ("i", ">f4")], {}, "compound"),
        ([("name", h5py.string_dtype())], {}, "compound"),
        ("S4", {}, "text"),
        ("(3,)f4", {}, "array"),
        ("V4", {}, "other type"),
        (bfloat16(), {}, "IEEE"),
        ("i2", {}, "lossy_integers"),
        ("?", {}, "labels"),
        (h5py.enum_dtype({"sea": 0, "land": 1}), {}, "labels"),
        ("f4", {"shuffle": True}, "shuffle"),
        ("f4", {"scaleoffset": 2}, "scale-offset"),
    ],
    ids=str,
)
def test_what_cannot_be_stored_is_refused_at_creation(path, dtype, options, reason):
    with h5py.File(path, "w") as file:
        with pytest.raises(ValueError, match=reason):
            file.create_dataset("x", (8, 8), dtype, **options, **Quantize(max_error=1))
        assert "x" not in file


def test_filters_that_follow(path, write, read, field):
    write(field, Quantize(max_error=0.01), fletcher32=True)
    assert_within(read(), field, {"max_error": 0.01})
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_filter(FILTER_ID, 0, Quantize(4).filter_options)
    with pytest.raises(ValueError, match="may follow"):
        write(field, {}, dcpl=properties, scaleoffset=2)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (None, "needs the parameters"),
        ((1, 7, 0, 0, 0, 0), "needs the parameters"),
        ((1, 0, 0, 0, 0, 0), "bits"),
        ((2, 1, 0, 0, 0, 0), "Upgrade"),
    ],
)
def test_wrong_parameters(write, field, words, reason):
    with pytest.raises(ValueError, match=reason):
        write(field, {"compression": FILTER_ID, "compression_opts": words})


def test_a_damaged_or_foreign_chunk_is_an_error(path, write, read, field, capfd):
    write(field, Quantize(max_error=0.01), chunks=(16, 32))
    other_shape = stored_chunks(path)[0][1]
    write(field, Quantize(max_error=0.01), chunks=(32, 16))
    sound = stored_chunks(path)[0][1]
    flipped = sound[:-1] + bytes([sound[-1] ^ 1])
    for data, reason in [(flipped, "damaged"), (sound[:50], "truncated"), (other_shape, "shape")]:
        with h5py.File(path, "a") as file:
            file["x"].id.write_direct_chunk((0, 0), data)
        with pytest.raises(OSError, match="read data") as caught:
            read()
        assert reason in f"{caught.value} {capfd.readouterr().err}"


def test_the_settings(write, read, field):
    settings = Quantize(rtol=0.01, atol=1e-3)
    assert list(settings) == ["compression", "compression_opts"]
    assert repr(settings) == "Quantize(rtol=0.01, atol=0.001)"
    assert pickle.loads(pickle.dumps(settings)) == settings != Quantize(rtol=0.01)
    write(field, {"compression": settings})
    assert_within(read(), field, {"rtol": 0.01, "atol": 1e-3})


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({}, "needs one of"),
        ({"atol": 1}, "needs one of"),
        ({"bits": 4, "max_error": 1}, "together"),
        ({"bits": 9}, "bits"),
        ({"max_error": 1, "atol": 1}, "atol"),
        ({"bits": 4, "lossy_integers": True}, "lossy_integers"),
    ],
)
def test_wrong_settings(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        Quantize(**arguments)
