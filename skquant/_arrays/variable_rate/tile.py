"""A tile on its way to bytes: its values, its holes, and the frame around a method's body."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from skquant._arrays.container.fields import little_endian, varints
from skquant._arrays.container.header import Extent, real_parts
from skquant._arrays.source import Source
from skquant._arrays.variable_rate import masks, rebuilding
from skquant._arrays.variable_rate.integers import NO_EXCEPTIONS, encode_sparse
from skquant._arrays.variable_rate.planes import Shape
from skquant._arrays.variable_rate.samples import counts_of, has_gaps, sample_of
from skquant._arrays.variable_rate.tiling import Box, coded_shape, in_coded_order, shape_of
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._plumbing.caching import cached

_LEAST_SHARE_OF_ZEROS = 0.1
_MOST_MASK_BITS_PER_ZERO = 1.0


class Body:
    """A method's bytes, and the values that they decode to. Holes may decode to anything."""

    def __init__(self, data: bytes, decode: Callable[[], Array]) -> None:
        self.data, self._decode = data, decode

    @cached
    def values(self) -> Array:
        return self._decode()


class Tile:
    """The flat values of a real tile, or of one part of a complex one, in coded order."""

    def __init__(self, values: Array, shape: Shape, clamp: Extent) -> None:
        self.values, self.shape, self.clamp = values, shape, clamp
        self._hidden = NO_EXCEPTIONS[0]
        self._ends = values.min(), values.max()
        self.kinds = masks.kinds_of(values, clamp.markers, not all(map(math.isfinite, self._ends)))

    @classmethod
    def read(cls, source: Source, box: Box, part: int, clamp: Extent) -> "Tile":
        values, shape = (
            np.ravel(in_coded_order(source.box(box if source.shape else ()))),
            coded_shape(shape_of(box)),
        )
        tile = cls(np.ravel(real_parts(values)[part]), shape, clamp)
        if values.dtype.kind != "c" or (is_finite := np.isfinite(values)).all():
            return tile
        # An element such as nan+0j is missing as a whole, so its other part is no ordinary value.
        return tile.hiding(~is_finite if tile.holes is None else ~is_finite & ~tile.holes)

    def hiding(self, where: Array) -> "Tile":
        """The same with more holes. They are masked as zeros, and patched if they are not."""
        hidden = np.union1d(self._hidden, np.flatnonzero(where & (self.values != 0)))
        return self._with(masks.with_kind(self.kinds, masks.ZERO, where), hidden)

    def unmasked(self) -> "Tile":
        return self._with(None, NO_EXCEPTIONS[0])

    def _with(self, kinds: Array | None, hidden: Array) -> "Tile":
        other = Tile.__new__(Tile)
        other.values, other.shape, other.clamp = self.values, self.shape, self.clamp
        other.kinds, other._hidden = kinds, hidden
        return other

    def hiding_zeros(self) -> "Tile":
        """The same with its zeros masked, if there are many and they lie together."""
        if not self.count or not self.has_many_zeros:
            return self
        zeros = self.values == 0 if self.holes is None else (self.values == 0) & ~self.holes
        other = self.hiding(zeros)
        extra_bits = 8 * (len(other.mask) - len(self.mask))
        return other if extra_bits < _MOST_MASK_BITS_PER_ZERO * np.count_nonzero(zeros) else self

    @cached
    def mask(self) -> bytes:
        return masks.encode_mask(self.kinds, self.shape)

    @cached
    def holes(self) -> Array | None:
        return None if self.kinds is None else self.kinds != 0

    @cached
    def count(self) -> int:
        """The number of values that are no holes."""
        return len(self.values) - (0 if self.kinds is None else int(np.count_nonzero(self.kinds)))

    @cached
    def reals(self) -> Array:
        """The values as floats, with NaN in the holes. Not to be written to."""
        reals = rebuilding.as_reals(self.values, self.clamp)
        if self.kinds is not None and self.kinds.max() > masks.NAN:
            reals = reals.copy()
            np.copyto(reals, np.nan, where=self.kinds != 0)
        return reals

    @cached
    def range(self) -> tuple[float, float]:
        """Of `reals`."""
        if self.kinds is None and self.values.dtype.kind == "f":
            return float(self._ends[0]), float(self._ends[1])
        return float(np.fmin.reduce(self.reals)), float(np.fmax.reduce(self.reals))

    @property
    def peak(self) -> float:
        return max(-self.range[0], self.range[1])

    @cached
    def sample(self) -> Array:
        return sample_of(self.reals)

    @cached
    def median(self) -> float:
        """Of the sample."""
        return float(self.sample[len(self.sample) // 2])

    @cached
    def has_many_zeros(self) -> bool:
        zero = 0.0 if self.values.dtype.kind == "f" else -float(self.clamp.low.item())
        return int(np.count_nonzero(self.sample == zero)) > _LEAST_SHARE_OF_ZEROS * len(self.sample)

    @cached
    def has_repeats(self) -> bool:
        repeats = int(np.count_nonzero(self.sample[1:] == self.sample[:-1]))
        return repeats >= min(8, len(self.sample) / 4)

    def skips_counts(self, step: float) -> bool:
        """Whether the values seem to leave many multiples of ``step`` unused."""
        if step not in self._skips:
            self._skips[step] = self.has_repeats and has_gaps(counts_of(self.sample, step))
        return self._skips[step]

    @cached
    def _skips(self) -> dict[float, bool]:
        return {}

    @property
    def size_as_constant(self) -> int:
        return len(self.pack(self.constant(self.values[:1].sum())))

    def differences(self, reals: Array, scale: float) -> tuple[float, float]:
        """Of ``self.reals - reals``: the scaled sum, and sum of squares."""
        sums = np.empty(2)
        kernels.sum_differences(self.reals, reals, scale, sums)
        return float(sums[0]), float(sums[1])

    def constant(self, value: Array) -> Body:
        data = varints(rebuilding.CONSTANT) + little_endian(value, self.values.dtype)
        return Body(data, lambda: np.full(self.values.shape, value, self.values.dtype))

    def as_constant(self) -> Body | None:
        """If that is what the values are."""
        if self.count and self.range[0] < self.range[1]:
            return None
        present = self.values if self.holes is None else self.values[~self.holes]
        return None if (present != present[:1]).any() else self.constant(present[:1].sum())

    def finish(self, values: Array) -> Array:
        """Do to a body's values what the decoder does, in place."""
        rebuilding.step_aside(values, self.clamp)
        if self.kinds is not None:
            masks.restore_kinds(self.kinds, self.clamp.markers, values)
        return values

    def pack(self, body: Body, *to_patch: Array) -> bytes:
        """The tile's part. Values at the increasing positions ``to_patch`` come back exactly."""
        positions, changes = NO_EXCEPTIONS
        if lists := [places for places in (self._hidden, *to_patch) if len(places)]:
            positions = reduce(np.union1d, lists)
            decoded = self.finish(body.values.copy())[positions]
            changes = rebuilding.ordered(self.values[positions]) - rebuilding.ordered(decoded)
        part = self.mask + body.data + encode_sparse(positions, changes)
        return part if len(part) < self.values.nbytes else self.raw()

    def raw(self) -> bytes:
        """A part of this length is always the values themselves."""
        return little_endian(self.values, self.values.dtype)
