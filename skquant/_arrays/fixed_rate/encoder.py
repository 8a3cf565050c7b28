"""Fits each component's structure, and then writes its pages."""

from collections.abc import Callable

import numpy as np

from skquant._arrays.container.header import Extent, Header
from skquant._arrays.container.parts import ContainerWriter, Part, make_part
from skquant._arrays.fixed_rate.encoding.component import Component, as_groups
from skquant._arrays.fixed_rate.encoding.fitting.fit import fit_structure
from skquant._arrays.fixed_rate.encoding.mean import keep_mean
from skquant._arrays.fixed_rate.encoding.ruin import ruined_axes, warn_of_ruin
from skquant._arrays.fixed_rate.encoding.scheme import design_scheme, noise_share, packed_settings
from skquant._arrays.fixed_rate.encoding.trials import Trial
from skquant._arrays.fixed_rate.format.masks import hole_values, pack_mask
from skquant._arrays.fixed_rate.format.settings import FIXED_RATE, PAGE
from skquant._arrays.source import Source
from skquant._kernels.dispatch import kernels
from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans
from skquant._plumbing.threads import map_in_threads

# The vectors may cost this many bits a value, beyond this many bytes. These are not tuned: they
# keep the promise on size that the manual makes.
_STRUCTURE_BITS, _FREE_BYTES = 0.15, 1800
# This is a whole number of pages, and about 2 ms of work. Half as many made two threads slower.
_VALUES_PER_TASK = 1 << 20


def encode_fixed_rate(
    source: Source,
    extents: tuple[Extent, ...],
    bits: int,
    block_size: int,
    n_threads: int,
    report: Callable[[int], None],
) -> Array:
    """Return the stored bytes. ``report`` gets the number of elements done since its last call."""
    budget = _STRUCTURE_BITS / 8 * source.size + _FREE_BYTES / len(extents)
    encoders = [
        _ComponentEncoder(Component(source, number, extent), bits, block_size, budget, n_threads)
        for number, extent in enumerate(extents)
    ]
    long_axes = [axis for axis, length in enumerate(source.shape) if length != 1]
    if ruined := {long_axes[axis] for encoder in encoders for axis in encoder.ruined_axes}:
        warn_of_ruin(sorted(ruined))

    def encode(span: slice) -> list[Part]:
        pages = zip(*(encoder.encode(span) for encoder in encoders), strict=True)
        return [part for page in pages for part in page]

    settings = packed_settings(bits, block_size)
    header = Header(FIXED_RATE, source.dtype, source.shape, extents, settings)
    structures = b"".join(encoder.packed_structure for encoder in encoders)
    records_size = -(-source.size // GROUP) * sum(encoder.record_size for encoder in encoders)
    n_parts = 1 + len(extents) * -(-source.size // PAGE)
    writer = ContainerWriter(header, n_parts, len(structures) + records_size)
    writer.append(make_part(structures))
    pieces = spans(source.size, _VALUES_PER_TASK // len(extents))
    for span, parts in zip(pieces, map_in_threads(encode, pieces, n_threads), strict=True):
        for part in parts:
            writer.append(part)
        report(span.stop - span.start)
    return writer.finish()


class _ComponentEncoder:
    """Makes every choice for one component when it is created. Threads can then share it."""

    def __init__(
        self, component: Component, bits: int, block_size: int, budget: float, n_threads: int
    ) -> None:
        self._component = component
        self._scheme, self._tables = design_scheme(bits, block_size)
        self.packed_structure, self.record_size, self.ruined_axes = b"", 0, list[int]()
        if not component.is_constant:
            fitted = fit_structure(component, noise_share(bits), budget, n_threads)
            trial = Trial(component, fitted.structure, self._scheme, self._tables)
            self.ruined_axes = ruined_axes(trial, fitted)
            self._affine = keep_mean(trial, fitted.affine, noise_share(bits))
            self.packed_structure = fitted.structure.tobytes(len(component.shape))
            self.record_size = self._scheme.record_size

    def encode(self, span: slice) -> list[Part]:
        """Return the pages in ``span``, which starts where a page does."""
        with np.errstate(invalid="ignore"):  # A signalling NaN is a NaN like any other.
            values = self._component.read(span)
            records, is_clean = self._quantize(values, span.start)
            return [
                make_part(
                    records[page.start // GROUP : (page.start + PAGE) // GROUP],
                    b""
                    if is_clean
                    else pack_mask(values[page], hole_values(self._component.extent)),
                )
                for page in spans(len(values), PAGE)
            ]

    def _quantize(self, values: Array, start: int) -> tuple[Array, bool]:
        """Return a record for each group, and whether the values are known to have no holes."""
        records = np.empty((-(-len(values) // GROUP), self.record_size), np.uint8)
        if self._component.is_constant:
            return records, False
        # Only the last group is copied to be padded.
        coding = self._scheme, self._tables, self._affine, self._component.ordinary
        n_whole, is_clean = len(values) // GROUP, True
        for first, part in [(0, values[: n_whole * GROUP]), (n_whole, values[n_whole * GROUP :])]:
            if len(part):
                groups = as_groups(part)
                out = records[first : first + len(groups)]
                is_clean &= kernels.quantize_groups(groups, start // GROUP + first, *coding, out)
        return records, is_clean
