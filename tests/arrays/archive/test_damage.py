"""Archives that are damaged, foreign, or repacked by other tools."""

import io
import json
import zipfile

import numpy as np
import pytest

from skquant import load_arrays, quantize, save_arrays

ARRAYS = {"q": quantize(np.arange(9.0), 1), "a": np.arange(3)}
save_arrays(_file := io.BytesIO(), ARRAYS)
SMALL = _file.getvalue()
EXPECTED = {name: np.asarray(value).tobytes() for name, value in ARRAYS.items()}


@pytest.fixture(params=["stream", "path", "mmap"])
def read(request, tmp_path):
    def decode(data):
        file = io.BytesIO(data)
        if request.param != "stream":
            (file := tmp_path / "x.skqz").write_bytes(data)
        with load_arrays(file, mmap=request.param == "mmap") as archive:
            return {name: np.asarray(value).tobytes() for name, value in archive.items()}

    return decode


def repacked(compression=zipfile.ZIP_STORED, changes=()):
    """A change of None leaves its member out."""
    with zipfile.ZipFile(io.BytesIO(SMALL)) as source:
        members = {name: source.read(name) for name in source.namelist()} | dict(changes)
    with zipfile.ZipFile(file := io.BytesIO(), "w", compression) as target:
        for name in sorted(members, reverse=True):
            if members[name] is not None:
                target.writestr(name, members[name])
    return file.getvalue()


def with_index(index):
    return repacked(changes={"skquant.json": json.dumps(index)})


def written_by(save, *args, **options):
    save(file := io.BytesIO(), *args, **options)
    return file.getvalue()


def test_a_flipped_bit_is_noticed_or_harmless(read):
    with zipfile.ZipFile(io.BytesIO(SMALL)) as file:
        contents = [file.read(name) for name in file.namelist()]
    inside = {SMALL.index(data) + i for data in contents for i in range(len(data))}
    for position in range(len(SMALL)):
        damaged = bytearray(SMALL)
        damaged[position] ^= 1 << position % 8
        try:
            outcome = read(damaged) == EXPECTED and position not in inside
        except ValueError as error:
            outcome = "damaged" in str(error) or "not a skquant array" in str(error)
        assert outcome, position


def test_every_truncation_is_noticed(read):
    for length in range(len(SMALL)):
        with pytest.raises(ValueError, match="truncated"):
            read(SMALL[:length])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"a,b\n1,2\n", "not a ZIP file"),
        (ARRAYS["q"].tobytes(), "skquant.load"),
        (written_by(np.savez, a=[1]), "not a skquant archive"),
        (repacked(zipfile.ZIP_DEFLATED), "is compressed"),
        (repacked(changes={"1.npy": None}), "'a' is missing"),
        (repacked(changes={"1.npy": written_by(np.save, [None])}), "'a'.*not a plain"),
        (repacked(changes={"1.npy": written_by(np.save, [1, 2])[:-1]}), "'a'.*damaged"),
        (with_index({"version": 3}), "version 3, which is newer"),
        (with_index({"version": 1, "arrays": [[1, "0.skq"]]}), "index"),
        (with_index([]), "index"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_error_says_which(read, data, cause):
    with pytest.raises(ValueError, match=cause):
        read(data)


def test_another_tool_may_repack_it(read):
    assert read(repacked(changes={"README": "notes"})) == EXPECTED


def test_damage_in_one_entry_leaves_the_others():
    archive = load_arrays(io.BytesIO(SMALL.replace(b"NUMPY", b"NUMPI")))
    assert archive["q"].tobytes() == ARRAYS["q"].tobytes()
    with pytest.raises(ValueError, match=r"Entry 'a'.*checksum"):
        archive["a"]
