"""The command on .npy and .npz files."""

import io
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import skquant
from skquant._arrays.variable_rate.format.tiling import Tiling
from skquant._command import pieces
from skquant._command.files import mapping, numpy_files


@pytest.fixture
def x(rng):
    return (280 + rng.standard_normal((60, 90)).cumsum(axis=1)).astype(np.float32)


@pytest.mark.parametrize(
    ("options", "mode"),
    [
        ("--bits 6", {"bits": 6}),
        ("--max-error 0.05", {"max_error": 0.05}),
        ("--rtol 1e-3 --atol 0.1", {"rtol": 1e-3, "atol": 0.1}),
        ("--min-sqnr 30", {"min_sqnr": 30}),
        ("--max-bits 3", {"max_bits": 3}),
    ],
)
def test_each_mode_is_the_librarys_and_the_row_is_true(run, row, x, options, mode):
    np.save("x.npy", x)
    table = run(f"compress x.npy x.skq {options}")
    run("decompress x.skq y.npy")
    expected = skquant.quantize(x, **mode)
    assert Path("x.skq").read_bytes() == expected.tobytes()
    np.testing.assert_array_equal(np.load("y.npy"), expected.dequantize(), strict=True)

    lost = skquant.compare(x, np.load("y.npy"))
    words = row(table, "array")
    assert words[1:5] == ["float32", "60x90", "21.6", "kB"]
    shown = [float(words[i]) for i in (7, 9, 11, 12)]
    true = [lost.sqnr, lost.sqnr_about_mean, lost.max_error, lost.mean_error]
    assert shown[:2] == pytest.approx(true[:2], abs=0.051)
    assert shown[2:] == pytest.approx(true[2:], rel=0.05)
    assert run("compare x.npy x.skq --json")["arrays"] == {"array": asdict(lost) | {"equal": False}}
    assert run("info x.skq --json")["arrays"]["array"]["params"] == expected.params


@pytest.mark.parametrize(
    "values",
    [np.arange(2**62, 2**62 + 99), np.eye(9, dtype=bool), np.float16(0.1), np.empty((0, 3))],
    ids=["integers", "flags", "scalar", "empty"],
)
def test_a_lone_array_that_is_not_quantized_is_exact(run, values):
    np.save("x.npy", values)
    assert "exact" in run("compress x.npy x.skq --bits 2")
    run("decompress x.skq y.npy")
    np.testing.assert_array_equal(np.load("y.npy"), values, strict=True)
    assert run("compare x.npy y.npy --json")["arrays"]["array"]["equal"]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_an_archive_keeps_all_but_floats_exactly(run, x, save):
    kept = {
        "ids": np.arange(200_000),
        "names": np.array(["=1+1", "007", "é"]),
        "dates": np.array(["2020-01-01", "NaT"], "M8[D]"),
        "table": np.array([(1, np.nan)], [("温度", "i2"), ("b", ">f4")]),
        "long": np.longdouble(1) / np.arange(1, 999),
        "scalar": np.float64(0.1),
        "tiny": np.array([0.123, 0.456]),
    }
    lossy = {"a/x": np.asfortranarray(x), "vector": x.ravel().astype(">f8"), "z": x + 1j * x[::-1]}
    save("x.npz", **kept, **lossy)
    run("compress x.npz x.skqz --max-error 0.1")
    run("decompress x.skqz y.npz", warning="format 3.0")  # which the field's name needs
    with np.load("y.npz") as restored:
        assert list(restored) == [*kept, *lossy]
        for name, values in kept.items():
            assert (restored[name].dtype, repr(restored[name])) == (
                values.dtype,
                repr(np.asarray(values)),
            )
        for name, values in lossy.items():
            assert restored[name].dtype.name == values.dtype.name
            assert 0.01 < np.abs(restored[name] - values).max() <= 0.1
    outcomes = run("compare x.npz y.npz --json")["arrays"]
    assert [name for name in outcomes if outcomes[name]["equal"]] == list(kept)
    assert run("info x.skqz --json")["arrays"]["ids"]["bits_per_value"] < 1


def test_a_tolerance_that_loses_the_variation_warns(run, row, x):
    np.savez("x.npz", pressure=1013 + x / x.std(), anomaly=x, flat=np.full_like(x, 1013))
    table = run("compress x.npz x.skqz --rtol 0.01", warning="variation in pressure: under")
    assert 0.009 < float(row(table, "anomaly")[-1]) <= 0.01
    run("compress x.npz y.skqz --rtol 0.00001")


def test_only_narrows_what_is_quantized(run, refusal, x):
    np.savez("x.npz", **{"a.w": x, "b.w": x + 1, "c[0]": x + 2, "d": x + 3, "n": np.arange(9)})
    run("compress x.npz x.skqz --bits 4 --only *.w --only c[0]")
    arrays = run("info x.skqz --json")["arrays"]
    assert [name for name in arrays if arrays[name]["params"]] == ["a.w", "b.w", "c[0]"]
    message = refusal("compress x.npz y.skqz --bits 4 --only d --only D")
    assert "'D' matches no array. The file has: d, " in message
    run("compress x.npz y.skqz --bits 4 --only n", warning="always kept exactly")


def test_a_budget_spares_a_small_array_but_fails_on_a_large_one(run, refusal, row, x):
    np.savez("x.npz", small=x[:3, :9], large=x)
    assert "exact" in row(run("compress x.npz x.skqz --max-bits 2"), "small")
    assert "array 'large': max_bits" in refusal("compress x.npz y.skqz --max-bits 0.01")


@pytest.mark.parametrize("shape", [(5000,), (3, 2000), (12, 13, 70), (5, 6, 7, 30)])
def test_large_arrays_go_in_pieces(run, rng, monkeypatch, shape):
    monkeypatch.setattr(pieces, "_BOX_VALUES", 500)
    monkeypatch.setattr(numpy_files, "_MOST_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(mapping, "_FEWEST_BYTES_RELEASED", 1000)
    x = rng.standard_normal(shape)
    np.savez_compressed("x.npz", x=x, y=-x)
    run("compress x.npz x.skqz --max-error 0.1")
    run("decompress x.skqz y.npz")
    with skquant.load_arrays("x.skqz") as archive, np.load("y.npz") as restored:
        assert all(np.array_equal(archive[name], restored[name]) for name in "xy")
        assert np.abs(restored["x"] - x).max() <= 0.1


@pytest.mark.parametrize("shape", [(10**7 + 1,), (5001, 3001), (123, 721, 1440), (7, 37, 181, 361)])
def test_a_piece_holds_whole_tiles(shape):
    """Otherwise a tile would be decoded several times."""
    tiling = Tiling(shape)
    for box in pieces.boxes(np.broadcast_to(0, shape)):
        for axis, span in enumerate(box):
            assert tiling.span(axis, tiling.place_of(axis, span.start)).start == span.start


def test_the_librarys_warning_names_the_array(run, rng):
    np.savez("x.npz", table=rng.standard_normal((2000, 4)) * [1, 1, 1, 1e-4])
    run("compress x.npz x.skqz --min-sqnr 20", warning="skquant: warning: x.npz, array 'table': ")


def test_compare_tells_what_differs(run, refusal, row):
    np.savez("a.npz", text=["a"], holes=[1.0, np.nan], z=[1j, 0], same=[2])
    np.savez("b.npz", text=["b"], holes=[1.0, 5.0], z=[2j, 1], same=[2.0])
    found = run("compare a.npz b.npz --json")["arrays"]
    assert [name for name in found if found[name]["equal"]] == ["same"]
    assert (found["holes"]["n_mismatched"], found["holes"]["sqnr"]) == (1, "Infinity")
    assert found["z"]["mean_error"] == [0.5, 0.5]
    table = run("compare a.npz b.npz")
    assert (row(table, "text")[1], row(table, "holes")[-1]) == ("differs", "1")

    np.savez("c.npz", text=["a", "b"])
    assert "'text' has the shapes 1 and 2, and 3 more" in refusal("compare a.npz c.npz")
    np.savez("d.npz", other=[1])
    assert "'text' is only in c.npz" in refusal("compare c.npz d.npz")


def test_what_numpy_files_cannot_give_is_refused(refusal, x):
    np.save("text.npy", ["a"])
    assert "holds text" in refusal("compress text.npy out --bits 4")
    np.savez("objects.npz", x=np.array([{}]))
    assert "Python objects" in refusal("compress objects.npz out --bits 4")
    with Path("two.npy").open("wb") as file:
        np.save(file, x), np.save(file, x)
    assert "several arrays" in refusal("compress two.npy out --bits 4")
    np.save(member := io.BytesIO(), x)
    with zipfile.ZipFile("twice.npz", "w") as archive, pytest.warns(UserWarning, match="Duplicate"):
        [archive.writestr("x.npy", member.getvalue()) for _ in range(2)]
    assert "occurs twice" in refusal("compare twice.npz twice.npz")


@pytest.mark.parametrize(
    "path",
    sorted(Path(__file__).parents[1].glob("stored/**/*.skqz")),
    ids=lambda path: path.parent.name,
)
def test_the_archives_of_every_version_are_listed(run, path):
    Path("old").write_bytes(path.read_bytes())
    with skquant.load_arrays(path) as archive:
        assert list(run("info old --json")["arrays"]) == list(archive)
