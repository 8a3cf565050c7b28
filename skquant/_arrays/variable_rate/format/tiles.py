"""The bytes of one tile: a mask, a method and patches; or else its values as they are.

A complex tile is stored as two real ones.
"""

import math

from skquant._arrays.container.damage import require
from skquant._arrays.container.fields import FieldReader, little_endian
from skquant._arrays.container.header import Extent
from skquant._arrays.variable_rate.format.grids import avoid_markers
from skquant._arrays.variable_rate.format.lists import Sparse, read_sparse, write_sparse
from skquant._arrays.variable_rate.format.masks import ORDINARY, fill_holes, read_mask
from skquant._arrays.variable_rate.format.methods import read_method, read_values
from skquant._arrays.variable_rate.format.ordinals import from_ordinals, to_ordinals
from skquant._arrays.variable_rate.format.tiling import Shape
from skquant._kernels.types import Array


def write_tile(mask: bytes, method: bytes, patches: Sparse, values: Array) -> bytes:
    """Write the three structures, or ``values`` themselves if those are no longer.

    The reader tells the two apart by their length alone.
    """
    coded = mask + method + write_sparse(patches)
    return coded if len(coded) < values.nbytes else little_endian(values, values.dtype)


def read_tile(data: bytes, shape: Shape, clamp: Extent, room: Array | None) -> Array:
    """The tile's flat values in coded order, perhaps in ``room``."""
    reader, dtype, size = FieldReader(data), clamp.markers.dtype, math.prod(shape)
    if len(data) == size * dtype.itemsize:
        return read_values(reader, dtype, size)
    kinds = read_mask(reader, shape)
    holes = None if kinds is None else kinds != ORDINARY
    values = apply_mask(read_method(reader, shape, holes, clamp, room), kinds, clamp)
    positions, changes = read_sparse(reader, size)
    if len(positions):
        values[positions] = from_ordinals(to_ordinals(values[positions]) + changes, dtype)
    require(not reader.rest(), "size")
    return values


def apply_mask(values: Array, kinds: Array | None, clamp: Extent) -> Array:
    """Turn a method's values, in place, into those that the patches are added to."""
    avoid_markers(values, clamp)
    if kinds is not None:
        fill_holes(values, kinds, clamp.markers)
    return values


def patches_between(decoded: Array, wanted: Array, positions: Array) -> Sparse:
    """The patches that turn ``decoded`` into ``wanted`` at these increasing positions."""
    return Sparse(positions, to_ordinals(wanted[positions]) - to_ordinals(decoded[positions]))
