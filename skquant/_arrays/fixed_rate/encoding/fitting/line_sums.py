"""One pass over a component, which sums the lines along several axes at once.

The component is read in boxes. The kernel sees a box as a matrix, whose rows are made of the
leading axes and whose columns of the others, and sums every row and every column.
"""

import math
from itertools import product

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting.arithmetic import total
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._plumbing.boxes import Box
from skquant._plumbing.pieces import spans
from skquant._plumbing.threads import map_in_threads

# These are rough values that change the speed, and the sums only by rounding. Each row and each
# column of a matrix has an overhead, which a box of few rows or of very short ones cannot repay.
_FEWEST_ROWS = 32
_ROW_COST = 3  # in columns
# Up to this many short rows are joined into one of about this width, if their sums are not needed.
_MOST_JOINED, _JOINED_WIDTH = 64, 256


def sum_lines(
    component: Component, structure: Structure, axes: list[int], has_holes: bool, n_threads: int
) -> dict[int, Array]:
    """Return, by axis, each line's count and the sums of its residuals and of their squares.

    The residuals are what ``structure`` leaves, in the component's units. Only ``axes`` may have
    vectors. ``has_holes`` must be true if the component has markers.
    """
    shape, unit = component.shape, math.ldexp(1, -component.exponent)
    offsets = {axis: vector.values for axis, vector in structure.offsets.items()}
    inverse_gains = {axis: 1 / vector.values for axis, vector in structure.gains.items()}

    def affine_of_side(box: Box, side: range, offset: float, gain: float) -> Array:
        """Return the offsets and the gains of the rows, or of the columns, that ``side`` makes."""
        affine = np.empty((2, *(box[axis].stop - box[axis].start for axis in side)))
        affine[0], affine[1] = offset, gain
        for axis in side:
            along = (box[axis],) + (np.newaxis,) * (side.stop - 1 - axis)
            if axis in offsets:
                affine[0] += offsets[axis][along]
            if axis in inverse_gains:
                affine[1] *= inverse_gains[axis][along]
        return affine.reshape(2, -1)

    def sum_box(box: Box) -> dict[int, Array]:
        with np.errstate(all="ignore"):
            values = component.box(box)
            split, joined = matrix_layout(values.shape, axes)
            row_box = (slice(0, len(values) // joined),) if joined > 1 else box
            rows = affine_of_side(row_box, range(split), structure.shared_offset, unit)
            columns = np.tile(affine_of_side(box, range(split, len(shape)), 0, 1), joined)
            row_sums, column_sums = np.empty((3, rows.shape[1])), np.empty((3, columns.shape[1]))
            matrix, sides = (
                values.reshape(rows.shape[1], -1),
                (rows, columns, row_sums, column_sums),
            )
            # NaN and infinities show in the sums, so the slower loop that seeks holes can wait.
            for seeks_holes in [True] if has_holes else [False, True]:
                kernels.line_sums(matrix, component.ordinary, seeks_holes, *sides)
                if math.isfinite(row_sums[1].sum()):
                    break
            return {
                axis: _reduce_to_axis(row_sums, values.shape[:split], axis)
                if axis < split
                else _reduce_to_axis(column_sums, (joined, *values.shape[split:]), axis - split + 1)
                for axis in axes
            }

    totals, boxes = (
        {axis: np.zeros((3, shape[axis])) for axis in axes},
        _boxes(shape, axes, component.box_size),
    )
    for box, sums in zip(boxes, map_in_threads(sum_box, boxes, n_threads), strict=True):
        for axis in axes:
            totals[axis][:, box[axis]] += sums[axis]
    return totals


def _reduce_to_axis(sums: Array, shape: tuple[int, ...], axis: int) -> Array:
    """Add up the three rows of ``sums``, each of this ``shape``, over all axes but one."""
    before, after = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
    if before > 1:
        sums = total(sums.reshape(3, before, -1), 1)
    return np.asarray(total(sums.reshape(3, -1, after), 2)) if after > 1 else sums


def _boxes(shape: tuple[int, ...], axes: list[int], box_size: int) -> list[Box]:
    """Cut into contiguous boxes where rows are short, and otherwise into boxes of several rows."""
    cuts, n_rows = [], 1
    for axis, length in enumerate(shape):
        fitting = box_size // (n_rows * math.prod(shape[axis + 1 :]))
        step = min(length, max(fitting, -(-_FEWEST_ROWS // n_rows)))
        cuts.append(spans(length, step))
        n_rows *= step
    if 0 not in axes and cuts[0][0].stop > _MOST_JOINED:  # Every box but the last can be joined.
        whole, step = (n // _MOST_JOINED * _MOST_JOINED for n in (shape[0], cuts[0][0].stop))
        cuts[0] = spans(whole, step) + ([slice(whole, shape[0])] if whole < shape[0] else [])
    return list(product(*cuts))


def matrix_layout(shape: tuple[int, ...], axes: list[int]) -> tuple[int, int]:
    """Return how many axes make up the rows, and how many short rows are then joined into one."""
    width = math.prod(shape[1:])
    if 0 not in axes and shape[0] % _MOST_JOINED == 0 and width < _MOST_JOINED:
        return 1, min(_MOST_JOINED, 1 << (_JOINED_WIDTH // width).bit_length())
    costs = [
        _ROW_COST * math.prod(shape[:split]) + math.prod(shape[split:])
        for split in range(1, len(shape))
    ]
    return 1 + costs.index(min(costs)), 1
