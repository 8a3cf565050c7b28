"""One tile's values on their way to bytes, with the facts that the encoder's choices rest on."""

import copy
import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.source import Source
from skquant._arrays.variable_rate.encoding.masks import encode_mask, find_kinds, with_kind
from skquant._arrays.variable_rate.encoding.patterns import (
    NO_PATTERNS,
    Patterns,
    is_evenly_spaced,
    suits_deflate,
)
from skquant._arrays.variable_rate.encoding.samples import (
    common_unit,
    counts_of,
    has_gaps,
    places_outside,
)
from skquant._arrays.variable_rate.format import masks
from skquant._arrays.variable_rate.format.grids import as_reals
from skquant._arrays.variable_rate.format.lists import NO_CHANGES, NOWHERE
from skquant._arrays.variable_rate.format.methods import write_constant
from skquant._arrays.variable_rate.format.tiles import apply_mask, patches_between, write_tile
from skquant._arrays.variable_rate.format.tiling import (
    Region,
    Shape,
    coded_shape,
    in_coded_order,
    shape_of,
)
from skquant._kernels.types import Array
from skquant._plumbing.caching import cached

# Zeros are masked if they are this common, and if the mask grows by less than this for each. Both
# are round guesses. Without such masks, one of the sample arrays takes a third more.
_LEAST_SHARE_OF_ZEROS = 0.1
_MOST_MASK_BITS_PER_ZERO = 1.0


class Method:
    """A method's bytes, and the values that they decode to. Holes may decode to anything."""

    def __init__(
        self,
        data: bytes,
        decode: Callable[[], Array],
        peek: Callable[[Array], Array] | None = None,
    ) -> None:
        self.data, self._decode, self._peek = data, decode, peek

    @cached
    def values(self) -> Array:
        return self._decode()

    def peek(self, positions: Array) -> Array:
        """The values at a few positions, quickly, and so perhaps without their corrections."""
        return self.values[positions] if self._peek is None else self._peek(positions)


def union(*lists: Array) -> Array:
    """All of the positions in these increasing lists, in order."""
    return reduce(np.union1d, [positions for positions in lists if len(positions)] or [NOWHERE])


def _range_without_nan(floats: Array) -> tuple[float, float]:
    quiet = floats + 0  # A signalling NaN would make `fmin` forget the values before it.
    return float(np.fmin.reduce(quiet)), float(np.fmax.reduce(quiet))


class Tile:
    """The flat values of a real tile, or of one component of a complex one, in coded order.

    A tile never changes. Its methods that add or drop holes return another.
    """

    def __init__(
        self,
        values: Array,
        shape: Shape,
        clamp: Extent,
        kinds: Array | None = None,
        set_aside: Array = NOWHERE,
        patterns: Patterns = NO_PATTERNS,
    ) -> None:
        self.values, self.shape, self.clamp, self.kinds = values, shape, clamp, kinds
        self._set_aside = set_aside  # Values here are masked as zeros, and must be patched.
        self.patterns = patterns  # that its integers are to be coded for
        self._skips_counts: dict[float, bool] = {}

    @classmethod
    def masked(cls, values: Array, shape: Shape, clamp: Extent) -> "Tile":
        """A tile whose NaN, infinities and markers are holes."""
        has_nan = math.isnan(high := values.max().item())
        low, high = _range_without_nan(values) if has_nan else (values.min().item(), high)
        tile = cls(values, shape, clamp, find_kinds(values, clamp.markers, has_nan, low, high))
        not_ordinary = {-math.inf, math.inf, *clamp.markers.tolist()}
        if values.dtype.kind == "f" and not_ordinary.isdisjoint((low, high)):
            tile.range = low, high  # This saves finding them again.
        return tile

    @classmethod
    def read(cls, source: Source, region: Region, component: int, clamp: Extent) -> "Tile":
        values = np.ravel(in_coded_order(source.box(region if source.shape else ())))
        shape = coded_shape(shape_of(region))
        tile = cls.masked(np.ravel(real_parts(values)[component]), shape, clamp)
        if values.dtype.kind != "c" or (is_finite := np.isfinite(values)).all():
            return tile
        # An element such as nan+0j is missing as a whole, so its finite half is no ordinary value.
        return tile.setting_aside(tile.among_ordinary(~is_finite))

    def among_ordinary(self, where: Array) -> Array:
        return where if self.holes is None else where & ~self.holes

    def setting_aside(self, where: Array) -> "Tile":
        """The tile with these ordinary values taken from the method, to come back exactly.

        They are masked as zeros, and `pack` patches those that are not.
        """
        set_aside = union(self._set_aside, np.flatnonzero(where & (self.values != 0)))
        kinds = with_kind(self.kinds, masks.ZERO, where)
        return Tile(self.values, self.shape, self.clamp, kinds, set_aside, self.patterns)

    def without(self, where: Array) -> "Tile":
        """The tile with more holes, for coding one layer of it. It must not be packed."""
        kinds = with_kind(self.kinds, masks.ZERO, self.among_ordinary(where))
        return Tile(self.values, self.shape, self.clamp, kinds, NOWHERE, self.patterns)

    def keeping_signs_of_zeros(self) -> "Tile":
        """The tile with each -0.0 set aside. All of its zeros must be holes already."""
        if self.kinds is None or self.kinds.max() < masks.ZERO:
            return self
        bits = self.values.view(f"i{self.values.itemsize}")
        negative = np.flatnonzero(bits == np.iinfo(bits.dtype).min)  # Only the sign bit is set.
        set_aside = union(self._set_aside, negative)
        return Tile(self.values, self.shape, self.clamp, self.kinds, set_aside, self.patterns)

    def with_reals(self, reals: Array, clamp: Extent) -> "Tile":
        """A tile of other floats, which have NaN in the same holes. It must not be packed."""
        other = Tile(reals, self.shape, clamp, self.kinds, NOWHERE, self.patterns)
        other.reals, other.holes, other.count = reals, self.holes, self.count
        return other

    def patterned(self, size: float) -> "Tile | None":
        """The tile with the patterns that might take it below ``size`` bytes, if it has any."""
        values, places, bits = self.values, self.places, 8 * size / self.count
        patterns = Patterns(
            repeats=suits_deflate(values, self.shape, places, bits, self.has_repeats),
            even_spacing=is_evenly_spaced(self.reals, places, is_exact=values.dtype.kind != "f"),
        )
        if not any(patterns):
            return None
        other = copy.copy(self)  # This keeps what is known of the values.
        other.patterns = patterns
        return other

    def masking_zeros(self) -> "Tile":
        """The tile with its zeros as holes, if there are many and they lie together."""
        if not self.count or not self.has_many_zeros:
            return self
        zeros = self.among_ordinary(self.values == 0)
        other = self.setting_aside(zeros)
        extra_bits = 8 * (len(other.mask) - len(self.mask))
        return other if extra_bits < _MOST_MASK_BITS_PER_ZERO * np.count_nonzero(zeros) else self

    @cached
    def mask(self) -> bytes:
        return encode_mask(self.kinds, self.shape)

    @cached
    def holes(self) -> Array | None:
        return None if self.kinds is None else self.kinds != masks.ORDINARY

    @cached
    def count(self) -> int:
        """The number of ordinary values."""
        return len(self.values) - (0 if self.kinds is None else int(np.count_nonzero(self.kinds)))

    @cached
    def reals(self) -> Array:
        """The values as floats, with NaN in the holes. This may be a view of the user's array."""
        reals = as_reals(self.values, self.clamp)
        if self.kinds is not None and self.kinds.max() > masks.NAN:
            reals = reals.copy()
            np.copyto(reals, np.nan, where=self.holes)
        return reals

    @cached
    def range(self) -> tuple[float, float]:
        """The least and the greatest of `reals`."""
        return _range_without_nan(self.reals)

    @property
    def peak(self) -> float:
        """The greatest magnitude among `reals`."""
        return max(-self.range[0], self.range[1])

    @cached
    def places(self) -> Array:
        """The positions of up to a thousand ordinary values, spread over the tile."""
        return places_outside(self.holes, len(self.values))

    @cached
    def sample(self) -> Array:
        """The `reals` at `places`, sorted."""
        sample = self.reals.take(self.places)
        sample.sort()
        return sample

    @cached
    def least_gap(self) -> float:
        """The least distance between two distinct values of `sample`."""
        gaps = self.sample[1:] - self.sample[:-1]
        return float(gaps[gaps > 0].min(initial=np.inf))

    @cached
    def unit(self) -> float:
        """A power of two or of ten that the values seem to be multiples of; or 0."""
        return common_unit(self.sample, self.values.dtype) if self.values.dtype.kind == "f" else 1.0

    @property
    def is_discrete(self) -> bool:
        """Whether the values recur, or lie so close together that their type's spacing shows."""
        is_float = self.values.dtype.kind == "f"
        spacing = np.spacing(self.values.dtype.type(self.peak)) if is_float else 1
        return bool(self.has_repeats or self.least_gap <= 4 * spacing)

    @property
    def median(self) -> float:
        """The median of `sample`."""
        return float(self.sample[len(self.sample) // 2])

    @cached
    def median_magnitude(self) -> float:
        """The median of the magnitudes in `sample`."""
        return float(np.sort(np.abs(self.sample))[len(self.sample) // 2])

    @cached
    def has_many_zeros(self) -> bool:
        zero = 0.0 if self.values.dtype.kind == "f" else -float(self.clamp.low.item())
        return int(np.count_nonzero(self.sample == zero)) > _LEAST_SHARE_OF_ZEROS * len(self.sample)

    @cached
    def has_repeats(self) -> bool:
        """Whether values recur in the sample, as those of a continuous quantity would not."""
        repeats = int(np.count_nonzero(self.sample[1:] == self.sample[:-1]))
        return repeats >= min(8, len(self.sample) / 4)

    def skips_counts(self, step: float) -> bool:
        """Whether the values seem to leave many multiples of ``step`` unused."""
        if step not in self._skips_counts:
            self._skips_counts[step] = self.has_repeats and has_gaps(counts_of(self.sample, step))
        return self._skips_counts[step]

    def constant(self, value: Array) -> Method:
        """The method that gives every ordinary value as ``value``."""
        dtype = self.values.dtype
        return Method(write_constant(value, dtype), lambda: np.full(len(self.values), value, dtype))

    def exact_constant(self) -> Method | None:
        """That method, if all ordinary values are equal or there are none."""
        if self.count and self.range[0] < self.range[1]:
            return None
        present = self.values if self.holes is None else self.values[~self.holes]
        # The sum is the first value, or 0 if there is none.
        return None if (present != present[:1]).any() else self.constant(present[:1].sum())

    def decoded(self, method: Method) -> Array:
        """What the decoder makes of the mask and ``method``, before any patches."""
        return apply_mask(method.values.copy(), self.kinds, self.clamp)

    def false_markers(self, method: Method, markers: list[Any]) -> Array:
        """The positions where an ordinary value would decode to one of these markers."""
        if not markers:
            return NOWHERE
        return np.flatnonzero(self.among_ordinary(np.isin(method.values, markers)))

    def pack(self, method: Method, to_patch: Array = NOWHERE) -> bytes:
        """The tile's bytes. Values at the increasing positions ``to_patch`` come back exactly."""
        patches = NO_CHANGES
        if len(positions := union(self._set_aside, to_patch)):
            patches = patches_between(self.decoded(method), self.values, positions)
        return write_tile(self.mask, method.data, patches, self.values)
