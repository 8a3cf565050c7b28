"""From values to pages of records."""

from collections.abc import Callable

import numpy as np

from skquant._arrays.container.header import Extent, Header
from skquant._arrays.container.parts import ContainerWriter, Part, make_part
from skquant._arrays.fixed_rate.floats import FlatSource
from skquant._arrays.fixed_rate.masks import pack_mask, special_values
from skquant._arrays.fixed_rate.sample import common_offset, warn_of_mixed_units
from skquant._arrays.fixed_rate.scheme import design_scheme
from skquant._arrays.fixed_rate.settings import FIXED_RATE, PAGE, pack_settings
from skquant._arrays.source import Source
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import GROUP, Array
from skquant._plumbing.pieces import spans
from skquant._plumbing.threads import map_in_threads


def encode_fixed_rate(
    source: Source,
    extents: tuple[Extent, ...],
    bits: int,
    block_size: int,
    n_threads: int,
    report: Callable[[int], None],
) -> Array:
    """The stored bytes. ``report`` gets the number of elements finished since its last call."""
    flat, specials = FlatSource(source, extents), special_values(extents)
    scheme, search = design_scheme(bits, block_size)
    scheme = scheme._replace(offset=common_offset(flat))
    warn_of_mixed_units(flat, scheme.offset)

    def encode(span: slice) -> Part:
        values, raw = flat.read(span)
        groups = np.pad(values, (0, -len(values) % GROUP), constant_values=np.nan).reshape(
            -1, GROUP
        )
        records = np.empty((len(groups), scheme.record_size), np.uint8)
        is_clean = kernels.quantize_groups(groups, span.start // GROUP, scheme, search, records)
        return make_part(records, b"" if is_clean else pack_mask(raw, specials))

    pages = spans(flat.length, PAGE)
    header = Header(FIXED_RATE, source.dtype, source.shape, extents, pack_settings(scheme))
    writer = ContainerWriter(header, len(pages), -(-flat.length // GROUP) * scheme.record_size)
    for span, part in zip(pages, map_in_threads(encode, pages, n_threads), strict=True):
        writer.append(part)
        report((span.stop - span.start) // flat.parts)
    return writer.finish()
