import numpy as np
import pytest

from skquant._arrays.container.envelope import open_envelope
from skquant._arrays.container.header import Extent, Header
from skquant._arrays.container.parts import Container, ContainerWriter, make_part, overhead


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "i8", "u8", "f2", "f8"])
def test_parts_come_back_from_any_alignment(rng, dtype):
    top = {"?": True, "i8": 2**63 - 1, "u8": 2**64 - 1}.get(dtype, 100)
    values = np.array([0, top, 1], dtype)
    extent = Extent(values[0], values[1], values[2:])
    header = Header(7, np.dtype(dtype), (300, 2**40), (extent,), b"own")
    parts = [rng.bytes(size) for size in (5, 0, 100_000, 3)]
    writer = ContainerWriter(header, len(parts))
    for part in parts:
        writer.append(make_part(part[:2], part[2:]))
    data = np.frombuffer(b"\0" + writer.finish().tobytes(), np.uint8)[1:]
    assert len(data) == overhead(header, len(parts)) + sum(map(len, parts))

    container = Container(data, *open_envelope(data), lazy=True)
    assert container.header == header
    assert [container.part(number).tobytes() for number in range(len(container))] == parts
