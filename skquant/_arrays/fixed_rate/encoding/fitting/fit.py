"""Adds one vector at a time, while one pays for its bytes or rescues a line."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting import verdicts
from skquant._arrays.fixed_rate.encoding.fitting.census import EVERY, Census
from skquant._arrays.fixed_rate.encoding.fitting.centre import (
    central_values,
    kindest_centre,
    scattered,
)
from skquant._arrays.fixed_rate.encoding.fitting.lines import Lines
from skquant._arrays.fixed_rate.encoding.fitting.snapping import (
    Slabs,
    SnappedOffsets,
    find_sizes,
    snap_offsets,
    snap_scales,
)
from skquant._arrays.fixed_rate.format.structure import MOST_SCALE_STEPS, Structure, make_affine
from skquant._kernels.fixed_rate_types import AffineMap
from skquant._kernels.types import Array

_SHORTEST_LINE, _SHORTEST_OF_MANY = 4, 16
# An axis with this many short lines is measured only if a sample of them calls for it.
_MANY_LINES, _SHORT_LINE, _STRETCHES, _STRETCH = 1 << 13, 128, 16, 64
_TOLERATED_LOSS = 3  # that offsets may bring on a line, if they rescue none from worse
_LARGEST_WITH_FALLBACK = 1020  # exponent, so that no residual overflows
_TOLERATED_WORSENING = 1.5  # of the worst line, by scales


class Fitted(NamedTuple):
    structure: Structure
    affine: AffineMap  # the encoder's: it divides by the scales, and has the pulls in it
    suspects: dict[int, list[verdicts.Suspect]]  # by axis, where there are any


def fit_structure(component: Component, noise: float, budget: float, n_threads: int) -> Fitted:
    """``noise`` is the quantizer's share of the energy, and ``budget`` the vectors' bytes."""
    with np.errstate(all="ignore"):
        axes = [
            axis
            for axis in range(len(component.shape))
            if _is_worth_measuring(component, axis, noise)
        ]
        return _Fit(component, axes, noise, budget, n_threads).run()


def _is_worth_measuring(component: Component, axis: int, noise: float) -> bool:
    n_lines = component.shape[axis]
    length = component.size // n_lines
    if n_lines <= _MANY_LINES or length >= _SHORT_LINE:
        return length >= _SHORTEST_LINE
    if length < _SHORTEST_OF_MANY:
        return False
    lines = np.add.outer(scattered(n_lines - _STRETCH, _STRETCHES), np.arange(_STRETCH))
    sample = component.take(lines.ravel(), axis)
    structure, _, suspects = _Fit(sample, list(range(len(sample.shape))), noise, np.inf, 1).run()
    return axis in {*structure.offsets, *structure.scales, *suspects}


class _Fit:
    def __init__(
        self, component: Component, axes: list[int], noise: float, budget: float, n_threads: int
    ) -> None:
        self._component, self._axes, self._noise = component, axes, noise
        self._budget, self._census = budget, Census(component, axes, n_threads)
        self._offsets: dict[int, SnappedOffsets] = {}
        self._gains: dict[int, Array] = {}
        self._centre_on(central_values(component))
        # Both are by axis: as the values came, and as the structure so far leaves them.
        self._raw = self._lines = self._census.measure(self._structure)

    def run(self) -> Fitted:
        component, suspects, offsets = self._component, {}, {}
        # Near the end of the float range, a residual may overflow.
        is_finite = all(np.isfinite(own.energy).all() for own in self._raw.values())
        if is_finite and not all(map(verdicts.is_plain, self._raw.values())):
            if line := kindest_centre(self._raw):
                self._centre_on(line)
                origin = self._in_units(self._structure.centre)
                self._raw = self._lines = {a: own.about(origin) for a, own in self._raw.items()}
            self._fit_offsets()
            offsets = {
                axis: own.pulled(self._slabs(axis), self._noise, component.exponent)
                for axis, own in self._offsets.items()
            }
            losses, ends = self._fit_scales(), list(map(self._in_units, component.ordinary[:2]))
            for axis, raw in self._raw.items():
                if found := verdicts.find_suspects(raw, losses[axis], self._noise, *ends):
                    numbers = np.arange(component.shape[axis])[self._census.kept(axis)]
                    suspects[axis] = [own._replace(line=int(numbers[own.line])) for own in found]
        centre = self._centre_pulled if self._structure.centre else 0.0
        return Fitted(
            self._structure, make_affine(component.shape, centre, offsets, self._gains), suspects
        )

    def _centre_on(self, line: Lines) -> None:
        snapped = snap_offsets(slabs := [(EVERY, line)], 1, None, self._component)
        self._centre_pulled = float(snapped.pulled(slabs, self._noise, self._component.exponent)[0])
        is_finite = np.isfinite(self._centre_pulled)
        self._centre = float(snapped.stored.values[0]) + 0.0 if is_finite else 0.0
        self._structure = Structure(self._centre)

    def _fit_offsets(self) -> None:
        """An axis is fitted again if what was taken out has uncovered finer detail in it."""
        open_axes, size = list(self._axes), self._component.size
        for _ in range(2 * len(self._axes) + 1):
            uneven = [a for a in open_axes if not verdicts.is_plain(self._lines[a])]
            benefits = {a: verdicts.benefit_of_offsets(self._lines[a]) for a in uneven}
            useful = [
                a
                for a, benefit in benefits.items()
                if (
                    benefit.is_large
                    if a in self._offsets
                    else benefit.pays(self._component.shape[a] / size)
                )
            ]
            if not useful:
                return
            if not self._try_offsets(axis := max(useful, key=lambda a: benefits[a].bits)):
                open_axes.remove(axis)

    def _try_offsets(self, axis: int) -> bool:
        offsets, lines = self._structure.offsets, self._lines[axis]
        taken, n_lines = offsets.get(axis), self._component.shape[axis]
        for coarseness in (0, 2):
            snapped = snap_offsets(self._slabs(axis), n_lines, taken, self._component, coarseness)
            # The first vector takes the centre in, which small lines could not be told from.
            if self._is_affordable(trial := Structure(0.0, offsets | {axis: snapped.stored})):
                break
        else:
            return False
        benefit = verdicts.benefit_of_offsets(lines, snapped.remainder[self._census.kept(axis)])
        cost = 8 * len(snapped.stored.packed) / self._component.size
        if not (benefit.pays(cost) and np.isfinite(snapped.stored.values).all()):
            return False
        after = self._census.measure(trial)
        tolerated = max(_TOLERATED_LOSS, benefit.rescue)
        harm, trial.centre = self._least_harm(axis, after, tolerated)
        overflows = not np.isfinite(after[axis].energy).all()
        if overflows or harm > tolerated:
            return False
        self._structure, self._lines, self._offsets[axis] = trial, after, snapped
        return True

    def _least_harm(
        self, axis: int, after: dict[int, Lines], tolerated: float
    ) -> tuple[float, float]:
        """The harm of offsets along ``axis``, and what groups should fall back on to lessen it."""
        guarded = [a for a in after if not verdicts.crosses_units(self._raw[a], self._raw[axis])]

        def harm_with(fallback: float) -> tuple[float, float]:
            views = ((self._raw[a], self._lines[a], after[a]) for a in guarded)
            origin = self._in_units(fallback)
            return max(verdicts.harm_of_offsets(*view, origin) for view in views), fallback

        so_far = harm_with(self._structure.fallback)
        if so_far[0] <= tolerated or self._component.exponent > _LARGEST_WITH_FALLBACK:
            return so_far
        return min(so_far, harm_with(self._centre), key=lambda own: own[0])

    def _predict_losses(self, lines: dict[int, Lines], structure: Structure) -> dict[int, Array]:
        scales = {a: own[self._census.kept(a)].values for a, own in structure.scales.items()}
        fallback = self._in_units(structure.fallback)
        return verdicts.predict_losses(self._raw, self._centred, lines, scales, fallback)

    def _is_drowned(self, axis: int, losses: Array) -> bool:
        raw = self._raw[axis]
        is_across = any(verdicts.crosses_units(raw, self._raw[a]) for a in self._structure.scales)
        return verdicts.is_drowned(raw, self._lines[axis], losses, is_across)

    def _fit_scales(self) -> dict[int, Array]:
        """Returns the losses that are left."""
        self._centred = self._lines
        losses = self._predict_losses(self._lines, self._structure)
        open_axes, last = list(self._axes), None
        for _ in range(2 * len(self._axes) - 1):
            others = [a for a in open_axes if a != last]
            drowned = [a for a in others if self._is_drowned(a, losses[a])]
            if not drowned:
                break
            # The most uneven axis comes first, drowned or not: it distorts the view of the rest.
            choices = [a for a in others if a in drowned or a not in self._gains]
            axis = max(choices, key=lambda a: self._lines[a].unevenness)
            if better := self._try_scales(axis, losses):
                last, losses = axis, better
            else:
                open_axes.remove(axis)
        return losses

    def _try_scales(self, axis: int, losses: dict[int, Array]) -> dict[int, Array] | None:
        others, lines = dict(self._structure.scales), self._lines[axis]
        if not lines.varies.any():
            return None
        n_lines, taken = self._component.shape[axis], others.pop(axis, None)
        sizes = find_sizes(self._slabs(axis), n_lines, taken, lines, self._component)
        room = MOST_SCALE_STEPS - sum(int(scales.steps.max()) for scales in others.values())
        for cell in (1, 2, 4, 8):
            snapped = snap_scales(*sizes, self._noise, cell, room)
            if self._is_affordable(
                trial := replace(self._structure, scales=others | {axis: snapped.stored})
            ):
                break
        else:
            return None
        after = self._census.measure(trial)
        new_losses = self._predict_losses(after, trial)
        # What a scale along another axis can still make good does not count yet.
        lasting = {
            a: own if a in trial.scales else np.fmin(own, own * after[a].energy / after[a].pooled)
            for a, own in new_losses.items()
        }
        if self._worst(lasting) > _TOLERATED_WORSENING * self._worst(losses):
            return None
        self._structure, self._lines = trial, after
        self._gains[axis] = snapped.gains
        return new_losses

    def _worst(self, losses: dict[int, Array]) -> float:
        return max(1, *(verdicts.worst(losses[axis], self._raw[axis]) for axis in self._axes))

    def _slabs(self, axis: int) -> Slabs:
        return self._census.in_slabs(self._structure, axis, self._lines[axis])

    def _is_affordable(self, structure: Structure) -> bool:
        return len(structure.tobytes(len(self._component.shape))) <= self._budget

    def _in_units(self, value: float) -> float:
        return float(np.ldexp(value, -self._component.exponent))
