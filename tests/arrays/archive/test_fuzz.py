"""Hostile archives with sound checksums give arrays or a ValueError, never a crash or a hang.

SKQUANT_FUZZ_ROUNDS and SKQUANT_FUZZ_SEED make a longer or another run; see docs/contributing.md.
"""

import io
import os
import re
import zipfile

import numpy as np
import pytest

from skquant import load_arrays, quantize, save_arrays

ROUNDS = 5 * int(os.environ.get("SKQUANT_FUZZ_ROUNDS", 100))
SEED = int(os.environ.get("SKQUANT_FUZZ_SEED", 0))

RECORDS = np.zeros(2, [("a", "M8[s]", 2), (("title", "b"), [("c", "U1"), ("d", "V3")])])
save_arrays(_file := io.BytesIO(), {"a": RECORDS, "b": np.ones((0, 2)), "q": quantize([1.0, 2])})
SOUND = _file.getvalue()
with zipfile.ZipFile(_file) as _zip:
    MEMBERS = {name: _zip.read(name) for name in _zip.namelist()}
TOKENS = re.split(
    " ",
    "() [] {} ( ) [ ] , : - -1 0 1 1.5 1e999 NaN True None null 'V0' 'U0' 'O' 'T' '|V0' '<U0' '|O' "
    r"""'<M8[s/0]' '<m8[0s]' '|a1' '<f3' 'i4,i4' '' '\q' b'a' 1L "0.npy" "2.skq" \xff """
    f"{2**31} {2**63} {2**64} '|V{2**31 - 1}' '<U{2**30}'",
)


def zipped(changes):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in (MEMBERS | changes).items():
            archive.writestr(name, data)
    return file.getvalue()


def npy(text, values=b""):
    return b"\x93NUMPY\1\0" + len(text).to_bytes(2, "little") + text.encode() + values


def header(descr="'<f8'", shape="(1,)", order="False"):
    return f"{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}}}"


def is_refused(data):
    try:
        for entry in load_arrays(io.BytesIO(data)).values():
            array = np.asarray(entry)
            assert len(array.tobytes() if array.nbytes else b"") < len(data)
    except ValueError as error:
        assert re.match(r"(Entry .*)?The (data|archive|file)", str(error), re.DOTALL)  # noqa: PT017
        return True
    return False


HOSTILE = {
    "no bytes and a length of -1": npy(header("'|V0'", "(-1,)")),
    "the same without a byte order": npy(header("'V0'", "(-1,)")),
    "two negative lengths": npy(header(shape="(-1, -1)"), bytes(8)),
    "a flag for a length": npy(header(shape="(True,)"), bytes(8)),
    "too many values": npy(header(shape=(2**70, 0))),
    "too many axes": npy(header(shape=(1,) * 99), bytes(8)),
    "an empty type": npy(header("()")),
    "a time unit divided by zero": npy(header("'<M8[s/0]'"), bytes(8)),
    "a time unit of zero": npy(header("'<m8[0s]'"), bytes(8)),
    "fields whose sizes overflow": npy(
        header([("a", f"|V{2**31 - 1}"), ("b", f"|V{2**31 - 1}"), ("c", "|V10")]), bytes(8)
    ),
    "text whose size overflows": npy(header(f"'<U{2**30 + 2}'"), bytes(8)),
    "objects in a field": npy(header([("a", "|O")]), bytes(8)),
    "minus signs": npy("-" * 60_000 + "1"),
    "sums": npy("1+" * 30_000 + "1"),
    "calls": npy("()" * 30_000),
    "brackets": npy("[" * 30_000 + "]" * 30_000),
    "brackets that Python's tokenizer allows": npy("[(1," * 99 + ")]" * 99),
    "an unknown escape": npy(header(r"'\q'")),
    "a list as a key": npy("{[]: 1}"),
    "a header beyond the end": npy(header())[:-5],
    "nothing": b"",
}


def test_the_helpers_make_a_sound_member():
    assert load_arrays(io.BytesIO(zipped({"0.npy": npy(header(), bytes(8))})))["a"] == [0]


@pytest.mark.parametrize("mmap", [False, True])
@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_member(tmp_path, name, mmap):
    (tmp_path / "x").write_bytes(zipped({"0.npy": HOSTILE[name]}))
    with pytest.raises(ValueError, match=r"Entry 'a'.*damaged"):
        load_arrays(tmp_path / "x", mmap=mmap)["a"]


def kind_of(token):
    return "number" if token[-1].isdigit() else "word" if token[0].isalpha() else token[0]


def mutate_text(text, rng):
    tokens = re.findall(r"""'[^']*'|"[^"]*"|\w+|\S""", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.integers(len(tokens))
        # A token of the same kind keeps the syntax sound, and so reaches the later checks.
        alike = [token for token in TOKENS if kind_of(token) == kind_of(tokens[at])]
        if alike and rng.random() < 0.5:
            tokens[at] = rng.choice(alike)
        else:
            tokens[at : at + rng.choice([0, 1, 1, 1, 3])] = [rng.choice(TOKENS)]
    return "".join(tokens)


@pytest.mark.parametrize("member", ["0.npy", "1.npy", "skquant.json"])
def test_mutated_headers_and_indexes(member):
    rng, data, n_refused = np.random.default_rng(SEED), MEMBERS[member], 0
    for _ in range(ROUNDS):
        if member.endswith(".npy"):
            text, _, values = data[10:].partition(b"\n")
            mutated = npy(mutate_text(text.decode(), rng), values)
        else:
            mutated = mutate_text(data.decode(), rng).encode()
        n_refused += is_refused(zipped({member: mutated}))
    assert 0 < n_refused < ROUNDS


def test_mutated_zip_records():
    rng, n_refused = np.random.default_rng(SEED), 0
    records = [found.start() for found in re.finditer(b"PK", SOUND)]
    for _ in range(ROUNDS):
        data = bytearray(SOUND * rng.choice([1, 1, 2]))
        for _ in range(rng.choice([1, 2, 6])):
            at, size = rng.choice(records) + rng.integers(46), rng.choice([1, 2, 4, 8])
            fillings = [rng.bytes(size), bytes(size), b"\xff" * size, b"PK\5\6", b"PK\6\7", b""]
            data[at : at + size] = fillings[rng.integers(len(fillings))]
        n_refused += is_refused(bytes(data))
    assert 0 < n_refused < ROUNDS
