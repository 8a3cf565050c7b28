"""What the steps of the fit are given, and what it ends with."""

from typing import NamedTuple

from skquant._arrays.fixed_rate.encoding.component import Component
from skquant._arrays.fixed_rate.encoding.fitting.meter import LineMeter, Measured
from skquant._arrays.fixed_rate.format.structure import Structure
from skquant._kernels.fixed_rate_types import AffineMap


class Problem(NamedTuple):
    """Nothing here changes while vectors are being added."""

    component: Component
    meter: LineMeter
    about_centre: Measured  # the lines with only the centre taken out
    noise: float  # the quantizer's error, as a share of a group's energy
    budget: float  # the most bytes that the structure may take

    @property
    def axes(self) -> list[int]:
        """These are the axes that may get vectors."""
        return list(self.about_centre.stats)

    def can_afford(self, structure: Structure) -> bool:
        return len(structure.tobytes(len(self.component.shape))) <= self.budget


class Suspect(NamedTuple):
    line: int
    ruinous_noise: float  # the mean squared error beyond which it is ruined, in squared units


class Fitted(NamedTuple):
    """What is stored, how to encode for it, and by axis the lines that may be ruined anyway."""

    structure: Structure
    affine: AffineMap  # from values to residuals: nearly the inverse of the structure's map
    suspects: dict[int, list[Suspect]]
