"""From values to pages of records."""

import numpy as np

from skquant._arrays.container.header import PAGE, Header
from skquant._arrays.container.masks import pack_mask
from skquant._arrays.container.pages import GROUPS_PER_PAGE, Pages, page_checksum
from skquant._arrays.fixed_rate.scheme import design_scheme
from skquant._arrays.fixed_rate.survey import common_offset, warn_of_mixed_units
from skquant._arrays.source import FlatSource
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import GROUP, Array
from skquant._plumbing.pieces import PIECE, spans
from skquant._plumbing.threads import map_in_threads


def encode_fixed_rate(source: FlatSource, bits: int, block_size: int, n_threads: int) -> Pages:
    scheme, search = design_scheme(bits, block_size)
    scheme = scheme._replace(offset=common_offset(source))
    warn_of_mixed_units(source, scheme.offset)
    records = np.empty((-(-source.length // GROUP), scheme.record_size), np.uint8)

    def encode(span: slice) -> list[tuple[int, bytes]]:
        """Write the span's records, and return each page's checksum and mask."""
        values, is_fill = source.read(span)
        groups, first = _as_groups(values), span.start // GROUP
        own = records[first : first + len(groups)]
        is_clean = kernels.quantize_groups(groups, first, scheme, search, own)
        pages = []
        for page, rows in zip(
            spans(len(values), PAGE), spans(len(own), GROUPS_PER_PAGE), strict=True
        ):
            mask = (
                b""
                if is_clean
                else pack_mask(values[page], None if is_fill is None else is_fill[page])
            )
            pages.append((page_checksum(own[rows], mask), mask))
        return pages

    checksums, mask_ends, masks = [], [], bytearray()
    for pages in map_in_threads(encode, spans(source.length, PIECE), n_threads):
        for checksum, mask in pages:
            masks += mask
            checksums.append(checksum)
            mask_ends.append(len(masks))
    header = Header(source.shape, source.dtype, scheme, source.fill, len(masks))
    index = np.array(checksums, "<u4"), np.array(mask_ends if masks else [], "<u8")
    return Pages(header, records, *index, np.frombuffer(masks, np.uint8))


def _as_groups(values: Array) -> Array:
    if missing := -len(values) % GROUP:
        values = np.pad(values, (0, missing), constant_values=np.nan)
    return values.reshape(-1, GROUP)
