"""The state machine of trellis-coded quantization, which turns indices into points."""

from typing import NamedTuple

import numpy as np

from skquant._kernels.types import Array


class Trellis(NamedTuple):
    """A convolutional code. It is all zeros for a reversible plane, whose points are indices."""

    state_bits: int
    odd_taps: int
    parity_taps: int

    def next_states(self, states: Array, indices: Array) -> Array:
        return (states ^ (states & 1) * self.odd_taps ^ (indices & 1) * self.parity_taps) >> 1

    def points_of(self, indices: Array, states: Array) -> Array:
        return np.maximum(2 * indices - (states & 1), 0) if self.state_bits else indices

    def indices_of(self, points: Array) -> Array:
        return (points + 1) >> 1 if self.state_bits else points


# By the number of states.
TRELLISES = {0: Trellis(0, 0, 0), 8: Trellis(3, 0o13, 0o4), 32: Trellis(5, 0o45, 0o10)}
