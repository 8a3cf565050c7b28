"""A vector whose entries are all equal takes three bytes, however long its axis is."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skquant import QuantizedArray
from skquant._arrays.container.fields import little_endian, varints
from skquant._arrays.container.header import Extent, Header
from skquant._arrays.container.parts import ContainerWriter, make_part
from skquant._arrays.fixed_rate.encoding.scheme import design_scheme
from skquant._arrays.fixed_rate.format.settings import FIXED_RATE, PAGE, pack_settings
from skquant._arrays.fixed_rate.format.vectors import Gains, Offsets
from skquant._kernels.fixed_rate_types import GROUP


def stored(shape, vectors):
    """An array whose every record is the same, and whose first axis has these offsets and gains."""
    scheme, _ = design_scheme(1, 128)
    extent = Extent(np.float32(-1e4), np.float32(1e4), np.empty(0, "f4"))
    header = Header(FIXED_RATE, np.dtype("f4"), shape, (extent,), pack_settings(scheme))
    record = little_endian(0x8000 | 1095 << 3, "u2") + bytes(range(scheme.record_size - 2))
    n_pages, page = np.prod(shape) // PAGE, make_part(record * (PAGE // GROUP))
    writer = ContainerWriter(header, 1 + n_pages)
    writer.append(make_part(bytes(8) + varints(3) + vectors + bytes(len(shape) - 1)))
    for _ in range(n_pages):
        writer.append(page)
    return QuantizedArray.frombytes(writer.finish().tobytes())


def vectors_of(mantissas, exponents, steps):
    return Offsets(np.array(mantissas), np.array(exponents)).packed + Gains(np.array(steps)).packed


@pytest.mark.parametrize("shape", [(2**26,), (2**25, 2), (2**20, 64)])
def test_one_row_takes_little_memory(shape):
    q = stored(shape, vectors_of([25], [2], [6]))
    tracemalloc.start()
    first, scattered = q[0], q[[0, -1]]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
    assert_array_equal(scattered[0], first)
    assert np.abs(scattered - 100).max() < 20


@pytest.mark.parametrize("shape", [(PAGE,), (PAGE // 4, 4), (PAGE // 64, 64)])
@pytest.mark.parametrize("varying", range(3))
def test_equal_entries_decode_as_they_do_in_a_full_list(backend, shape, varying):
    lists = [np.full(shape[0], entry) for entry in (25, 2, 6)]
    equal = stored(shape, vectors_of(*lists)).dequantize()
    lists[varying][-1] += 1
    nearly_equal = stored(shape, vectors_of(*lists)).dequantize()
    assert_array_equal(nearly_equal[:-1], equal[:-1])
    assert (nearly_equal[-1] != equal[-1]).any()
