"""What is taken out of a component before it is rotated: a centre, and vectors along its axes."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, little_endian, varints
from skquant._arrays.fixed_rate.format.vectors import STEPS_PER_OCTAVE, Gains, Offsets
from skquant._kernels.fixed_rate_types import HAS_GAINS, HAS_OFFSETS, NO_VECTORS, AffineMap, Vectors
from skquant._kernels.types import Array

# The format fixes this limit on the gains of all axes together, so that no product overflows.
MOST_GAIN_STEPS = 900 * STEPS_PER_OCTAVE

# These change only the speed. The kernels take a vector in runs, and a short run wastes their
# vector instructions. So a vector with a short stride is written out for each position, and
# repeated into a long run, if the result still fits a cache of 1 MB.
_SHORT_STRIDE = 32
_LONG_RUN = 1024
_MOST_WRITTEN_OUT = 1 << 17


@dataclass(frozen=True)
class Structure:
    """A component's centre, and its vectors by axis.

    If no axis has offsets, the centre is every position's offset. If one has, the centre is the
    *fallback*: the offset of the groups that do better without their lines' offsets.
    """

    centre: float = 0.0
    offsets: dict[int, Offsets] = field(default_factory=dict)
    gains: dict[int, Gains] = field(default_factory=dict)

    @classmethod
    def parse(cls, reader: FieldReader, shape: tuple[int, ...]) -> Self:
        centre, offsets, gains = float(reader.array(np.float64, 1)[0]), {}, {}
        require(math.isfinite(centre), "offset")
        for axis, length in enumerate(shape):
            kinds = reader.varint()
            require(kinds <= HAS_OFFSETS | HAS_GAINS, "vector")
            if kinds & HAS_OFFSETS:
                offsets[axis] = Offsets.parse(reader, length)
            if kinds & HAS_GAINS:
                gains[axis] = Gains.parse(reader, length)
                require(gains[axis].steps.min() >= 0, "scale")
        require(most_steps(gains) <= MOST_GAIN_STEPS, "scale")
        return cls(centre, offsets, gains)

    def tobytes(self, ndim: int) -> bytes:
        fields = [little_endian(self.centre, np.float64)]
        for axis in range(ndim):
            kinds = HAS_OFFSETS * (axis in self.offsets) + HAS_GAINS * (axis in self.gains)
            fields.append(varints(kinds))
            fields += [kind[axis].packed for kind in (self.offsets, self.gains) if axis in kind]
        return b"".join(fields)

    def affine_map(self, shape: tuple[int, ...]) -> AffineMap:
        """Return the map from residuals to values, which the decoding kernels take."""
        offsets = {axis: vector.values for axis, vector in self.offsets.items()}
        gains = {axis: vector.values for axis, vector in self.gains.items()}
        return make_affine_map(shape, self.centre, offsets, gains)

    def slab(self, axis: int, lines: slice) -> Self:
        """Return the structure of some consecutive lines along one axis."""
        offsets, gains = dict(self.offsets), dict(self.gains)
        if axis in offsets:
            offsets[axis] = offsets[axis][lines]
        if axis in gains:
            gains[axis] = gains[axis][lines]
        return type(self)(self.centre, offsets, gains)

    @property
    def shared_offset(self) -> float:
        return 0.0 if self.offsets else self.centre

    @property
    def fallback(self) -> float:
        return self.centre if self.offsets else 0.0


def most_steps(gains: dict[int, Gains]) -> int:
    """Return the steps of the largest product of ``gains``."""
    return sum(int(vector.steps.max()) for vector in gains.values())


def make_affine_map(
    shape: tuple[int, ...], centre: float, offsets: dict[int, Array], gains: dict[int, Array]
) -> AffineMap:
    """Lay vectors out for the kernels. The arguments mean what a `Structure`'s fields do."""
    shared, fallback = (0.0, centre) if offsets else (centre, 0.0)
    return AffineMap(shared, _lay_out(shape, offsets), _lay_out(shape, gains), fallback)


def _lay_out(shape: tuple[int, ...], by_axis: dict[int, Array]) -> Vectors:
    if not by_axis:
        return NO_VECTORS
    layout, vectors, start = [], [], 0
    for axis in sorted(by_axis):
        vector, stride = by_axis[axis], math.prod(shape[axis + 1 :])
        if stride < _SHORT_STRIDE and stride * len(vector) <= _MOST_WRITTEN_OUT:
            period = vector.repeat(stride)[np.newaxis]
            vector, stride = period.repeat(-(-_LONG_RUN // period.size), axis=0).ravel(), 1
        layout.append((stride, len(vector), start))
        vectors.append(vector)
        start += len(vector)
    values = np.concatenate(vectors) if len(vectors) > 1 else vectors[0]
    return Vectors(np.array(layout, np.int64), values)
