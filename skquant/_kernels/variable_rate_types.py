"""The arguments that the variable-rate kernels and their twins share.

C has the same in ``c/variable_rate/``, in ``format/plane.h`` and ``encoder/arguments.h``.
"""

from typing import NamedTuple

# The format fixes these.
AXES = 4  # of every plane; some may have length 1
MAX_TILE_SIZE = 1 << 18  # in values
MAX_TREE_NODES = 511

# Under `max_error`, a multiple of the step is pinned: it must decode to itself. The first two say
# what else counts as one. Stores that are appended to rely on these, so they are fixed too.
FLOAT32_ZONE = 1 << 15  # its rounding to float32 does, within this many steps of zero
SMALLEST_FLOAT32 = 2.0**-149  # counts as 0, since 0 decodes to it if 0 is a marker
N_PHASES = 4  # A multiple's phase is its count of steps modulo this.

# These belong to the kernels' interface, and nothing stored depends on them.
ENERGY_BINS = 1024  # of `count_energies`: one for each quarter of an octave in float32
SUM_LANES = 64  # the partial sums of `sum_differences`
SAMPLE_SIZE = 1024  # the most places that a probe takes
STRETCH_LENGTH = 8  # of the stretches that `count_even_stretches` looks at
NO_PHASE = N_PHASES  # what `find_phases` gives for a value that is not pinned
N_TALLIES = 4  # that `tally_sample` writes
DAMAGED = -1  # is returned for a tree or a stream that is not valid


class SplitPolicy(NamedTuple):
    """How hard `grow_tree` looks for splits, and which filters it may use."""

    reversible: bool  # the numbers are integers, and must come back exactly
    smallest_split: int  # smaller bands stay whole, unless they are among the first
    values_per_trial: int  # a band gets one more trial of a split for each so many numbers
    level_penalty: int  # what a split must save to be worth its time, in 1024ths of a bit a number


class Grid(NamedTuple):
    """A number stands for the value ``(base + number) * step``, clamped to ``low`` and ``high``.

    ``gain`` is a whole number of steps. Unless it is 0, the number is first multiplied by it and
    rounded.
    """

    base: float
    step: float
    gain: float
    low: float = float("-inf")
    high: float = float("inf")


class Compressor(NamedTuple):
    """A value's count is ``log2|x| / step``, or ``sign(x) * log2(1 + |x| / knee) / step``.

    Where the logarithm is not finite, the count is NaN.
    """

    knee: float  # 0 for the first formula, or from 2**-500 to 2**500
    step: float  # in octaves
    snap: float  # a count this near to a whole number becomes that number


class PinnedZone(NamedTuple):
    """Where a value that lies on a multiple of the step must decode to itself. All count steps."""

    size: float  # the distance from zero, beyond which no value is pinned
    lowest: float  # this and `highest` are the multiples that decoded values are clamped to
    highest: float


class BoundRule(NamedTuple):
    """What `find_faults` holds decoded values to."""

    zone: PinnedZone
    reach: float  # an error under this needs no closer look, unless the value is pinned
    bound: float  # the largest error allowed
