"""The C reader of tiles agrees with its twin on any mixture of the format's structures.

The encoder writes only a few of the mixtures, so these tiles are drawn from the format's grammar.
"""

import math

import numpy as np
import pytest

from skquant._arrays.container.fields import little_endian
from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.decoder import _decode_in_c, _decode_in_python
from skquant._arrays.variable_rate.format import boxes, integers, masks, methods
from skquant._arrays.variable_rate.format.lists import Sparse, write_sparse
from skquant._arrays.variable_rate.format.planes import UNSPLIT, Bands, write_plane
from skquant._arrays.variable_rate.format.tiling import coded_shape, flat_shape
from skquant._kernels.dispatch import AVAILABLE
from skquant._kernels.variable_rate_types import Grid

TYPES = "f2 f4 f8 ? i1 i2 i4 i8 u1 u2 u4 u8".split()  # noqa: SIM905
SHAPES = [(1,), (30,), (700,), (9, 11), (40, 3), (5, 1, 6, 2), (3, 2, 2, 3, 8)]


class RandomTile:
    """Each method returns the bytes of one structure, which has a place that is no hole."""

    def __init__(self, rng, dtype):
        self.rng, self.dtype = rng, np.dtype(dtype)
        kind = self.dtype.kind
        info = np.finfo(dtype) if kind == "f" else np.iinfo("u1" if kind == "b" else dtype)
        tiny = [info.smallest_subnormal, -info.smallest_subnormal, -0.0] if kind == "f" else []
        self.values = [info.min, info.max, 0, 1, 2, 3, 100, *tiny, *[-1, -90] * (kind in "fi")]
        low, high = np.sort(self.some_values(2))
        self.clamp = Extent(low, high, np.unique(self.some_values(rng.integers(4))))

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some_values(self, count):
        return np.array([self.pick(*self.values) for _ in range(count)], self.dtype)

    def numbers(self, shape):
        reach = self.pick(1, 4, 4, 200, 10**5, 2**40, 2**62)
        return self.rng.integers(self.pick(0, -reach), reach, math.prod(shape))

    def box(self, shape, holes, depth=0):
        def code_plane(numbers, shape):
            flat = self.pick(False, True)
            return 0, write_plane(Bands(numbers, shape, UNSPLIT), trellis=False, flat=flat)

        first, stride = self.pick(0, -3, 2**63 - 1), self.pick(1, -7, 10**15)
        match self.rng.integers(6 if depth < 4 else 3):
            case 0 | 1:
                return boxes.write_box(self.numbers(shape), shape, holes, code_plane)
            case 2:
                return boxes.write_deflated_box(self.numbers(shape), shape, holes, self.pick(0, 1))
            case 3:
                return boxes.write_strided_box(first, stride, self.box(shape, holes, depth + 1))
            case 4:
                return boxes.write_summed_box(first, self.box(shape, holes, depth + 1))
        return boxes.write_palette_box(self.palette(shape, holes, depth + 1))

    def palette(self, shape, holes, depth):
        length = min(self.pick(1, 4, 200), math.prod(shape))
        entries = self.box(flat_shape(length), None, depth)
        return integers.write_palette(length, entries, self.box(shape, holes, depth))

    def integers(self, shape, holes):
        if self.rng.random() < 0.2:
            return self.palette(shape, holes, 0)
        return integers.write_plain(self.box(shape, holes))

    def mask(self, shape, holes, choices):
        """Returns the kinds too. The first places that are no holes have each of the choices."""
        kinds = self.rng.choice(np.uint8(choices), math.prod(shape))
        present = np.arange(len(kinds)) if holes is None else np.flatnonzero(~holes)
        kinds[present[: len(choices)]] = choices[: len(present)]
        deflated = boxes.write_deflated_box(kinds.astype("i8"), shape, holes, turned=False)
        written = [masks.write_runs(n, kinds, shape) for n in masks.count_runs(kinds, shape)]
        written += [masks.write_kinds_as_integers(integers.write_plain(deflated))]
        written += [masks.write_bits(kinds, holes)] * 2 * (max(choices) < 2)
        return self.pick(*written, *[masks.NO_MASK] * 9 * (not kinds.any())), kinds

    def sparse(self, shape):
        positions = np.flatnonzero(self.rng.random(math.prod(shape)) < self.pick(0, 0, 0.1, 1))
        return Sparse(positions, self.numbers([len(positions)]))

    def steps(self, shape, holes):
        grid = Grid(self.pick(0.0, 2.0, -7.0), self.pick(0.01, 0.5, 3e12), self.pick(1.0, 4.0))
        if self.pick(False, True):
            return methods.write_rounded_steps(
                grid, self.integers(shape, holes), self.sparse(shape)
            )
        numbers = boxes.with_holes(self.rng.normal(0, 30, math.prod(shape)), holes)
        plane = write_plane(Bands(numbers, shape, UNSPLIT), trellis=True)
        grid = grid._replace(gain=self.pick(0.0, 3.0))
        return methods.write_trellis_steps(grid, plane, self.sparse(shape))

    def layer(self, shape, holes):
        match self.rng.integers(5), self.dtype.kind == "f":
            case 0, _:
                return methods.write_constant(self.some_values(1), self.dtype)
            case 1, _:
                return methods.write_ordinals(self.integers(shape, holes))
            case 2, _:
                return self.steps(shape, holes)
            case 3, True:
                factor, digits = self.pick(1.0, 0.37, 1e300), self.pick(0, 2, 22)
                return methods.write_fractions(factor, digits, self.integers(shape, holes))
            case 4, True:
                signs, _ = self.mask(shape, holes, self.pick([0], [0, 1], [0, 9]))
                return methods.write_companded(self.pick(0.0, 0.3), signs, self.steps(shape, holes))
        step = self.pick(1, 7, 2**62)
        return methods.write_integer_steps(step, self.integers(shape, holes))

    def method(self, shape, holes):
        n_layers = min(self.pick(0, 0, 1, 2, 8), np.count_nonzero(~holes))
        if not n_layers:
            return self.layer(shape, holes if holes.any() else None)
        mask, numbers = self.mask(shape, holes, range(n_layers))
        layers = [self.layer(shape, holes | (numbers != number)) for number in range(n_layers)]
        return methods.write_layers(mask, layers)

    def tile(self, shape):
        if self.rng.random() < 0.05:
            return little_endian(self.some_values(math.prod(shape)), self.dtype)
        first_hole = masks.NAN if self.dtype.kind == "f" else masks.ZERO
        every_kind = [0, *range(first_hole, masks.FIRST_MARKER + len(self.clamp.markers))]
        mask, kinds = self.mask(shape, None, self.pick([0], every_kind[:2], every_kind))
        return mask + self.method(shape, kinds != 0) + write_sparse(self.sparse(shape))


@pytest.mark.skipif(AVAILABLE == ("numpy",), reason="needs the extension")
@pytest.mark.parametrize("dtype", TYPES)
def test_any_tile(use_backend, rng, dtype):
    for _ in range(60):
        drawn = RandomTile(rng, dtype)
        shape = drawn.pick(*SHAPES)
        use_backend(drawn.pick(*AVAILABLE[:-1]))
        part = np.frombuffer(drawn.tile(coded_shape(shape)), np.uint8)
        expected, strided = np.empty(shape, dtype), np.zeros((*shape, 2), dtype)
        _decode_in_python(part, drawn.clamp, expected)
        for out in (np.empty(shape, dtype), strided[::-1, ..., 0]):
            _decode_in_c(part, drawn.clamp, out)
            assert out.tobytes() == expected.tobytes()
        assert not strided[..., 1].any()


def test_the_writer_refuses_more_layers_than_a_reader_takes():
    with pytest.raises(ValueError, match="can have 8 layers"):
        methods.write_layers(b"", [b""] * 9)
