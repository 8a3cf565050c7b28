"""One pass over an array, which measures the lines along several axes at once."""

import math
from itertools import product

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array
from skquant._plumbing.pieces import PIECE, spans
from skquant._plumbing.threads import map_in_threads

# The kernel sees a box as a matrix, and each of its rows and columns has an overhead.
_FEWEST_ROWS, _FOLD, _FOLDED_WIDTH = 32, 64, 256
_ROW_COST, _COLUMN_COST = 3, 1

Box = tuple[slice, ...]


def sum_lines(
    component: Component, structure: Structure, axes: list[int], has_holes: bool, n_threads: int
) -> dict[int, Array]:
    """By axis, each line's count, and the sum and energy of what ``structure`` leaves of it.

    They are in the component's units. Only ``axes`` may have vectors.
    """
    shape, unit = component.shape, math.ldexp(1, -component.exponent)
    offsets = {axis: own.values for axis, own in structure.offsets.items()}
    gains = {axis: 1 / own.values for axis, own in structure.scales.items()}

    def affine_of(box: Box, own: range, offset: float, gain: float) -> Array:
        affine = np.empty((2, *(box[axis].stop - box[axis].start for axis in own)))
        affine[0], affine[1] = offset, gain
        for axis in own:
            along = (box[axis],) + (np.newaxis,) * (own.stop - 1 - axis)
            if axis in offsets:
                affine[0] += offsets[axis][along]
            if axis in gains:
                affine[1] *= gains[axis][along]
        return affine.reshape(2, -1)

    def measure(box: Box) -> dict[int, Array]:
        with np.errstate(all="ignore"):
            values = component.box(box)
            split, fold = _as_matrix(values.shape, axes)
            leading, trailing = range(split), range(split, len(shape))
            rows = affine_of(
                (slice(0, len(values) // fold),) if fold > 1 else box,
                leading,
                structure.shared_offset,
                unit,
            )
            columns = np.tile(affine_of(box, trailing, 0, 1), fold)
            row_sums, column_sums = np.empty((3, rows.shape[1])), np.empty((3, columns.shape[1]))
            matrix = values.reshape(rows.shape[1], -1)
            # Without markers, a hole shows in the sums. So it need not be sought at first.
            for seeks_holes in [True] if has_holes else [False, True]:
                sides = rows, columns, row_sums, column_sums
                kernels.line_sums(matrix, component.ordinary, seeks_holes, *sides)
                if math.isfinite(row_sums[1].sum()):
                    break
            return {
                axis: _along(row_sums, values.shape[:split], axis)
                if axis < split
                else _along(column_sums, (fold, *values.shape[split:]), axis - split + 1)
                for axis in axes
            }

    totals, boxes = {axis: np.zeros((3, shape[axis])) for axis in axes}, _boxes(shape, axes)
    for box, sums in zip(boxes, map_in_threads(measure, boxes, n_threads), strict=True):
        for axis in axes:
            totals[axis][:, box[axis]] += sums[axis]
    return totals


def _along(sums: Array, shape: tuple[int, ...], axis: int) -> Array:
    before, after = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
    if before > 1:
        sums = sums.reshape(3, before, -1).sum(axis=1)
    return np.asarray(sums.reshape(3, -1, after).sum(axis=2)) if after > 1 else sums


def _boxes(shape: tuple[int, ...], axes: list[int]) -> list[Box]:
    """Contiguous where rows are short; otherwise several rows deep."""
    cuts, n_rows = [], 1
    for axis, length in enumerate(shape):
        fitting = PIECE * 2 // (n_rows * math.prod(shape[axis + 1 :]))
        step = min(length, max(fitting, -(-_FEWEST_ROWS // n_rows)))
        cuts.append(spans(length, step))
        n_rows *= step
    if 0 not in axes and cuts[0][0].stop > _FOLD:
        whole = shape[0] // _FOLD * _FOLD
        cuts[0] = spans(whole, cuts[0][0].stop // _FOLD * _FOLD) + [slice(whole, shape[0])] * (
            whole < shape[0]
        )
    return list(product(*cuts))


def _as_matrix(shape: tuple[int, ...], axes: list[int]) -> tuple[int, int]:
    """How many axes make up the rows, and how many short rows are then joined into one."""
    if 0 not in axes and shape[0] % _FOLD == 0 and math.prod(shape[1:]) < _FOLD:
        return 1, min(_FOLD, 1 << (_FOLDED_WIDTH // math.prod(shape[1:])).bit_length())
    costs = [
        _ROW_COST * math.prod(shape[:split]) + _COLUMN_COST * math.prod(shape[split:])
        for split in range(1, len(shape))
    ]
    return 1 + costs.index(min(costs)), 1
