"""Damaged bytes behind sound checksums give values or a ValueError, never a crash or a hang.

SKQUANT_FUZZ_ROUNDS and SKQUANT_FUZZ_SEED make a longer or another run; see docs/contributing.md.
"""

import os
import struct
import zlib

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from tile_cases import made

from skquant import QuantizedArray, quantize
from skquant._arrays.container.envelope import open_envelope
from skquant._arrays.container.parts import Container

ROUNDS = int(os.environ.get("SKQUANT_FUZZ_ROUNDS", 30))
SEED = int(os.environ.get("SKQUANT_FUZZ_SEED", 0))

noise = np.random.default_rng(0).standard_normal((6, 20, 33))
field = gaussian_filter(noise, 2) * 20
holed = np.where(field > 1, np.nan, np.where(noise > 2.5, -9999, field))
SEEDS = {
    "transformed": (field.astype("f4"), {"max_error": 0.02}),
    "rounded": (holed + noise, {"max_error": 1e-3}),
    "wide": (field, {"max_error": 1e-11}),
    "bits": (holed.astype("f2"), {"max_error": 0}),
    "palette": (np.round(field * 3) * 0.137, {"max_error": 0}),
    "integers": ((field * 1e6).astype("i8"), {"max_error": 40}),
    "noise": (noise, {"max_bits": 3}),
    "holes": (holed.astype("f4"), {"min_sqnr": 50}),
    "complex": (field + 1j * noise, {"min_sqnr": 20}),
    "bytes": ((field * 20 + 128).astype("u1"), {"min_sqnr": 20}),
    "fixed rate": (holed * 0 + noise + np.arange(6).reshape(6, 1, 1) * 100, {"bits": 3}),
    **{
        case: made(case)
        for case in (
            *("background", "shifted", "decimals", "strided", "stamps", "once packed"),
            *("short rows", "levels", "relative, signed", "relative, with atol"),
        )
    },
}


def take_apart(data):
    """The header without its checksum, and then each part."""
    buffer = np.frombuffer(data, np.uint8)
    container = Container(buffer, *open_envelope(buffer), lazy=False)
    header = data[: int.from_bytes(data[10:12], "little") - 4]
    return [header, *(container.part(i).tobytes() for i in range(len(container)))]


def put_together(header, *parts):
    header = header[:10] + struct.pack("<H", len(header) + 4) + header[12:]
    index = (struct.pack("<II", len(part), zlib.crc32(part)) for part in parts)
    return b"".join([header, struct.pack("<I", zlib.crc32(header)), *index, *parts])


def mutate(piece, first, rng):
    piece = bytearray(piece)
    for _ in range(rng.choice([1, 1, 2, 8])):
        # Most of the structure is near the start.
        at = first + int((len(piece) - first) * rng.random() ** rng.choice([1, 4]))
        match rng.integers(5):
            case 0:
                piece[at : at + 1] = bytes([rng.choice([0, 1, 127, 128, 255])])
            case 1:
                piece[at : at + rng.integers(3)] = rng.bytes(rng.integers(9))
            case 2:
                piece[at : at + 8] = rng.bytes(8)
            case _:
                piece[at : at + 1] = bytes(
                    byte ^ 1 << rng.integers(8) for byte in piece[at : at + 1]
                )
    return bytes(piece)


@pytest.mark.parametrize("name", SEEDS)
def test_mutations_are_safe(backend, name):
    x, mode = SEEDS[name]
    sound, rng = quantize(x, **mode).tobytes(), np.random.default_rng(SEED)
    pieces, n_refused = take_apart(sound), 0
    assert put_together(*pieces) == sound
    for _ in range(max(ROUNDS // (8 if backend == "numpy" else 1), 8)):
        damaged, which = list(pieces), rng.integers(1, len(pieces)) * (rng.random() < 0.8)
        damaged[which] = mutate(pieces[which], 0 if which else 12, rng)
        try:
            q = QuantizedArray.frombytes(put_together(*damaged))
            assert q.dequantize().shape == q.shape
        except ValueError as error:
            n_refused += 1
            assert str(error).startswith("The data is")  # noqa: PT017
    assert n_refused
