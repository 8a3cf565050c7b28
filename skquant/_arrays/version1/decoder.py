"""Decodes version 1 through the fixed-rate kernels, without vectors or balancing."""

from itertools import pairwise

import numpy as np

from skquant._arrays.casting import cast_into
from skquant._arrays.container.damage import check_length
from skquant._arrays.container.envelope import ENVELOPE_SIZE
from skquant._arrays.version1.header import PAGE, parse_header
from skquant._arrays.version1.masks import fill_holes
from skquant._arrays.version1.pages import GROUPS_PER_PAGE, Pages
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import (
    GROUP,
    NO_MASK,
    NO_VECTORS,
    AffineMap,
    Decoding,
    Ordinary,
    Vectors,
)
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans

_ALTERNATING = np.array([[1, GROUP, 0]], np.int64)  # lays out the offsets of even and odd positions


class Version1Decoder:
    """A `GroupDecoder`. With ``lazy``, a page is verified when it is read, and otherwise now."""

    def __init__(self, data: Array, body: bytes, lazy: bool) -> None:
        header = parse_header(body)
        check_length(len(data), ENVELOPE_SIZE + len(body) + sum(header.section_sizes()))
        self._pages = Pages.over(header, data, lazy)
        self.shape, self.dtype = header.shape, header.dtype
        self.params = {"bits": header.scheme.bits, "block_size": header.scheme.block_size}
        self.group_size = GROUP // header.n_components

    def decode(self, first_row: int, out: Array) -> None:
        first, flat = first_row * (out.size // len(out)), out.reshape(-1)
        n_components = self._pages.header.n_components
        decoded = np.promote_types(self.dtype, np.float32)
        if out.dtype == decoded == self.dtype:
            _decode(self._pages, first * n_components, flat.view(flat.real.dtype))
            return
        for span in spans(len(flat), PAGE):
            values = np.empty(span.stop - span.start, decoded)
            _decode(
                self._pages, (first + span.start) * n_components, values.view(values.real.dtype)
            )
            with np.errstate(under="ignore"):
                cast_into(values.astype(self.dtype, copy=False), flat[span])

    def decode_listed(self, numbers: Array, out: Array) -> None:
        values = np.empty(out.shape, np.promote_types(self.dtype, np.float32))
        groups = values.view(values.real.dtype)
        cuts = np.flatnonzero(np.diff(numbers // GROUPS_PER_PAGE)) + 1
        for first, last in pairwise([0, *cuts.tolist(), len(numbers)]):
            _decode_groups(self._pages, numbers[first:last], groups[first:last])
        with np.errstate(under="ignore"):
            out[...] = values


def _decode(pages: Pages, start: int, values: Array) -> None:
    """Fill ``values``, which are float32 or float64, from flat position ``start``."""
    stop = start + len(values)
    for page in range(start // PAGE, -(-stop // PAGE) if len(values) else 0):
        low, high = max(start, page * PAGE), min(stop, (page + 1) * PAGE)
        target = values[low - start : high - start]
        numbers = np.arange(low // GROUP, -(-high // GROUP))
        if low % GROUP == 0 and high % GROUP == 0:
            _decode_groups(pages, numbers, target.reshape(-1, GROUP))
        else:
            groups = np.empty((len(numbers), GROUP), values.dtype)
            _decode_groups(pages, numbers, groups)
            target[...] = groups.reshape(-1)[low % GROUP :][: len(target)]


def _decode_groups(pages: Pages, numbers: Array, groups: Array) -> None:
    """Fill each row of ``groups`` with the group of one of the ``numbers``, all of one page."""
    header, page = pages.header, int(numbers[0]) // GROUPS_PER_PAGE
    records, mask = pages.read(page)
    places = numbers - page * GROUPS_PER_PAGE
    listed = records.reshape(-1), places * header.scheme.record_size, numbers
    affine = AffineMap(0.0, Vectors(_ALTERNATING, np.tile(header.offset, GROUP // 2)), NO_VECTORS)
    largest = float(np.finfo(header.dtype).max)
    finite = Ordinary(-largest, largest)
    decoding = Decoding(header.scheme, affine, finite, balances=False, padding_start=0)
    kernels.dequantize_listed(*listed, decoding, NO_MASK, groups)
    if mask:
        fill_holes(mask, min(PAGE, header.length - page * PAGE), places, header.fill, groups)
