"""From values to pages of records."""

from collections.abc import Callable

import numpy as np

from skquant._arrays.container.header import Extent, Header
from skquant._arrays.container.parts import ContainerWriter, Part, make_part
from skquant._arrays.fixed_rate.encoding.audit import ruined_axes
from skquant._arrays.fixed_rate.encoding.component import Component, as_groups
from skquant._arrays.fixed_rate.encoding.fitting.fit import fit_structure
from skquant._arrays.fixed_rate.encoding.mean import affine_that_keeps_mean
from skquant._arrays.fixed_rate.encoding.scheme import design_scheme, noise_share
from skquant._arrays.fixed_rate.format.masks import pack_mask, special_values
from skquant._arrays.fixed_rate.format.settings import FIXED_RATE, PAGE, pack_settings
from skquant._arrays.source import Source
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array
from skquant._plumbing.errors import warn_mismatch
from skquant._plumbing.pieces import PIECE, spans
from skquant._plumbing.threads import map_in_threads

# What the vectors may cost: bits a value, beyond so many bytes.
_STRUCTURE_BITS, _FREE_BYTES = 0.15, 1800


def encode_fixed_rate(
    source: Source,
    extents: tuple[Extent, ...],
    bits: int,
    block_size: int,
    n_threads: int,
    report: Callable[[int], None],
) -> Array:
    """The stored bytes. ``report`` gets the number of elements finished since its last call."""
    budget = _STRUCTURE_BITS / 8 * source.size + _FREE_BYTES / len(extents)
    encoders = [
        _ComponentEncoder(Component(source, part, extent), bits, block_size, budget, n_threads)
        for part, extent in enumerate(extents)
    ]
    long_axes = [axis for axis, length in enumerate(source.shape) if length != 1]
    if ruined := sorted({long_axes[axis] for own in encoders for axis in own.ruined_axes}):
        _warn_of_ruin(ruined)

    def encode(span: slice) -> list[Part]:
        pages = zip(*(encoder.encode(span) for encoder in encoders), strict=True)
        return [part for page in pages for part in page]

    settings = pack_settings(design_scheme(bits, block_size)[0])
    header = Header(FIXED_RATE, source.dtype, source.shape, extents, settings)
    preamble = b"".join(encoder.preamble for encoder in encoders)
    size = len(preamble) + -(-source.size // GROUP) * sum(own.record_size for own in encoders)
    writer = ContainerWriter(header, 1 + len(extents) * -(-source.size // PAGE), size)
    writer.append(make_part(preamble))
    pieces = spans(source.size, PIECE // len(extents))
    for span, parts in zip(pieces, map_in_threads(encode, pieces, n_threads), strict=True):
        for part in parts:
            writer.append(part)
        report(span.stop - span.start)
    return writer.finish()


class _ComponentEncoder:
    def __init__(
        self, component: Component, bits: int, block_size: int, budget: float, n_threads: int
    ) -> None:
        self._component, self._specials = component, special_values(component.extent)
        self._scheme, self._tables = coding = design_scheme(bits, block_size)
        self.preamble, self.record_size, self.ruined_axes = b"", 0, list[int]()
        if not component.is_constant:
            fitted = fit_structure(component, noise_share(bits), budget, n_threads)
            self.ruined_axes = ruined_axes(component, fitted, *coding)
            self.preamble = fitted.structure.tobytes(len(component.shape))
            self._affine = affine_that_keeps_mean(component, fitted, *coding, noise_share(bits))
            self.record_size = self._scheme.record_size

    def encode(self, span: slice) -> list[Part]:
        """The pages in ``span``, which starts at one."""
        with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
            values = self._component.read(span)
            return [
                self._encode_page(values[page], span.start + page.start)
                for page in spans(len(values), PAGE)
            ]

    def _encode_page(self, values: Array, start: int) -> Part:
        if self._component.is_constant:
            return make_part(pack_mask(values, self._specials))
        groups = as_groups(values)
        records = np.empty((len(groups), self.record_size), np.uint8)
        coding = self._scheme, self._tables, self._affine, self._component.ordinary
        is_clean = kernels.quantize_groups(groups, start // GROUP, *coding, records)
        return make_part(records, b"" if is_clean else pack_mask(values, self._specials))


def _warn_of_ruin(axes: list[int]) -> None:
    # The text has no figures, so that Python shows it once for all the chunks of a store.
    warn_mismatch(
        f"Along {' and '.join(f'axis {axis}' for axis in axes)}, some lines of the array vary far "
        "less than the values stored beside them, and lose most of their accuracy: offsets and "
        "scales for them would cost too much, or harm other lines. Use more bits, or quantize "
        "those lines apart from the rest."
    )
