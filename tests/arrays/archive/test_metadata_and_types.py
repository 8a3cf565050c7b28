"""Metadata, iterables of entries, and the types that entries came from."""

import io
import json
import weakref
import zipfile

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import load_arrays, quantize, save_arrays

BYTE_WIDE = "e3m4 e4m3 e5m2 e4m3fn e4m3fnuz e4m3b11fnuz e5m2fnuz e5m3fnu e8m0fnu"
NARROW = ["bfloat16", *(f"float8_{kind}" for kind in BYTE_WIDE.split())]
NARROW = [name for name in NARROW if hasattr(ml_dtypes, name)]  # An older one lacks some.
G = np.random.default_rng(0).standard_normal((40, 50))


def saved(arrays, **options):
    save_arrays(file := io.BytesIO(), arrays, **options)
    return file.getvalue()


def opened(data):
    return load_arrays(io.BytesIO(data))


def every_value(name):
    dtype = np.dtype(getattr(ml_dtypes, name))
    return np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").repeat(16).view(dtype)


@pytest.mark.parametrize("name", NARROW)
def test_a_narrow_float_keeps_its_width_and_every_value(name):
    values = every_value(name)
    archive = opened(data := saved({"a": values}))
    assert len(data) < values.nbytes + 700
    assert archive.original_dtypes == {"a": name}
    with np.errstate(invalid="ignore"):
        expected = values.astype("f4")
        assert_array_equal(archive["a"], expected, strict=True)
    assert_array_equal(np.signbit(archive["a"][expected == 0]), np.signbit(expected[expected == 0]))
    assert archive["a"].flags.writeable


@pytest.mark.parametrize("name", ["bfloat16", "float8_e4m3fn", "float8_e5m2fnuz"])
def test_a_narrow_tensor(name):
    torch = pytest.importorskip("torch")
    tensor = torch.from_numpy(G).to(getattr(torch, name)).T[::2]
    archive = opened(saved({"a": tensor, "scalar": tensor[0, 0], "q": quantize(tensor)}))
    assert archive.original_dtypes == dict.fromkeys(archive, name)
    assert_array_equal(archive["a"], tensor.float().numpy(), strict=True)
    assert archive["scalar"] == tensor[0, 0].item()


@pytest.mark.parametrize("view", [np.transpose, np.flip, lambda x: x[0, 0], lambda x: x[:0]])
def test_narrow_floats_in_any_layout(view):
    values = view(G.astype(ml_dtypes.bfloat16))
    assert_array_equal(opened(saved({"a": values}))["a"], values.astype("f4"), strict=True)


def test_only_entries_that_change_their_type_are_listed():
    narrow, whole = G.astype(ml_dtypes.bfloat16), (100 * G).astype("i2")
    arrays = {"q": quantize(narrow), "counts": quantize(whole), "nibbles": G.astype(ml_dtypes.int4)}
    same = [G, G.astype(">f2"), quantize(G.astype(">f4")), quantize(whole, max_error=1), [1.5], 2]
    archive = opened(saved(arrays | {str(i): array for i, array in enumerate(same)}))
    assert archive.original_dtypes == {"q": "bfloat16", "counts": "int16", "nibbles": "int4"}


def test_an_archive_that_is_saved_again_is_the_same():
    arrays = {name: G.T.astype(getattr(ml_dtypes, name)) for name in NARROW}
    arrays |= {"q": quantize(arrays["bfloat16"]), "nibbles": G.astype(ml_dtypes.int4)}
    data = saved(arrays, metadata={"a": "b"})
    assert saved(opened(data)) == data
    assert opened(saved(opened(data), metadata={})).metadata == {}


def test_metadata_is_any_text_and_cannot_be_changed():
    metadata = {"": "", "version": "9", "\ud800\n": '"\0é'}
    archive = opened(saved({}, metadata=metadata))
    archive.metadata.clear()
    archive.close()
    assert archive.metadata == metadata
    assert opened(saved({"a": G})).metadata == {}


def test_an_iterable_is_read_one_entry_at_a_time():
    held = []

    def entry(i):
        assert not any(reference() is not None for reference in held)
        held.append(weakref.ref(array := G + i))
        return str(i), array

    assert saved(map(entry, range(3))) == saved({str(i): G + i for i in range(3)})


@pytest.mark.parametrize(
    ("arrays", "metadata", "error", "cause"),
    [
        ({}, {"epoch": 3}, TypeError, "int under 'epoch'"),
        ({}, {3: "epoch"}, TypeError, "text to text"),
        ({}, "text", TypeError, "text to text"),
        ([("a", G), ("a", -G)], None, ValueError, "'a' occurs twice"),
        (["ab"], None, TypeError, "holds a str"),
        (G[:, :2], None, TypeError, "got ndarray"),
        (None, None, TypeError, "got NoneType"),
        ((("a", 1 / i) for i in [1, 0]), None, ZeroDivisionError, "zero"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, arrays, metadata, error, cause):
    with pytest.raises(error, match=cause):
        save_arrays(tmp_path / "x", arrays, metadata=metadata)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "change",
    [
        {"metadata": {"a": 1}},
        {"metadata": [["a", "b"]]},
        {"original_dtypes": None},
        {"original_dtypes": {"absent": "bfloat16"}},
        {"original_dtypes": {"a": "bfloat16"}},
    ],
)
def test_an_impossible_index_is_damage(change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved({"a": G}))) as old, zipfile.ZipFile(file, "w") as new:
        new.writestr("0.npy", old.read("0.npy"))
        new.writestr("skquant.json", json.dumps(json.loads(old.read("skquant.json")) | change))
    with pytest.raises(ValueError, match="damaged"):
        opened(file.getvalue())["a"]
