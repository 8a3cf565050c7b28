"""What is taken out of an array before it is rotated: a centre, and vectors along its axes."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, little_endian, varints
from skquant._arrays.fixed_rate.format.vectors import STEPS_PER_OCTAVE, Offsets, Scales
from skquant._kernels.fixed_rate_types import NO_VECTORS, AffineMap, Vectors
from skquant._kernels.types import Array

MOST_SCALE_STEPS = 900 * STEPS_PER_OCTAVE  # over all axes, so that no product overflows

# The kernels take a vector in runs. Short ones are written out, up to a length that stays in cache.
_SHORT_RUN, _LONG_RUN, _MOST_WRITTEN_OUT = 32, 1024, 1 << 17


@dataclass
class Structure:
    """Beside vectors of offsets, ``centre`` is only for the groups that go without those."""

    centre: float = 0.0
    offsets: dict[int, Offsets] = field(default_factory=dict)  # by axis
    scales: dict[int, Scales] = field(default_factory=dict)

    @classmethod
    def parse(cls, reader: FieldReader, shape: tuple[int, ...]) -> Self:
        structure = cls(float(reader.array(np.float64, 1)[0]))
        require(math.isfinite(structure.centre), "offset")
        for axis, length in enumerate(shape):
            kinds = reader.varint()
            require(kinds < 4, "vector")
            if kinds & 1:
                structure.offsets[axis] = Offsets.parse(reader, length)
            if kinds & 2:
                structure.scales[axis] = Scales.parse(reader, length)
        steps = [scales.steps for scales in structure.scales.values()]
        require(all(own.min() >= 0 for own in steps), "scale")
        require(sum(int(own.max()) for own in steps) <= MOST_SCALE_STEPS, "scale")
        return structure

    def tobytes(self, ndim: int) -> bytes:
        fields = [little_endian(self.centre, np.float64)]
        for axis in range(ndim):
            fields.append(varints((axis in self.offsets) + 2 * (axis in self.scales)))
            fields += [kind[axis].packed for kind in (self.offsets, self.scales) if axis in kind]
        return b"".join(fields)

    def affine(self, shape: tuple[int, ...]) -> AffineMap:
        """The decoder's."""
        offsets, gains = (
            {axis: vector.values for axis, vector in kind.items()}
            for kind in (self.offsets, self.scales)
        )
        return make_affine(shape, self.centre, offsets, gains)

    def slab(self, axis: int, lines: slice) -> Self:
        """Of some lines along one axis."""
        offsets = {a: own[lines] if a == axis else own for a, own in self.offsets.items()}
        scales = {a: own[lines] if a == axis else own for a, own in self.scales.items()}
        return type(self)(self.centre, offsets, scales)

    @property
    def shared_offset(self) -> float:
        return 0.0 if self.offsets else self.centre

    @property
    def fallback(self) -> float:
        return self.centre if self.offsets else 0.0


def make_affine(
    shape: tuple[int, ...], centre: float, offsets: dict[int, Array], gains: dict[int, Array]
) -> AffineMap:
    shared, fallback = (0.0, centre) if offsets else (centre, 0.0)
    return AffineMap(shared, _lay_out(shape, offsets), _lay_out(shape, gains), fallback)


def _lay_out(shape: tuple[int, ...], by_axis: dict[int, Array]) -> Vectors:
    if not by_axis:
        return NO_VECTORS
    layout, vectors, start = [], [], 0
    for axis in sorted(by_axis):
        vector, stride = by_axis[axis], math.prod(shape[axis + 1 :])
        if stride < _SHORT_RUN and stride * len(vector) <= _MOST_WRITTEN_OUT:
            period = vector.repeat(stride)
            vector, stride = np.tile(period, -(-_LONG_RUN // len(period))), 1
        layout.append((stride, len(vector), start))
        vectors.append(vector)
        start += len(vector)
    values = np.concatenate(vectors) if len(vectors) > 1 else vectors[0]
    return Vectors(np.array(layout, np.int64), values)
