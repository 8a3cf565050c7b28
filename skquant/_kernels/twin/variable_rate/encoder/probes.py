"""Quick looks at a few places of a tile, which steer the encoder. All arrays are flat."""

import numpy as np

from skquant._kernels.twin.variable_rate.encoder.table_fitting import n_log_n
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import N_PHASES, NO_PHASE, STRETCH_LENGTH


def tally_sample(
    numbers: Array, holes: Array | None, places: Array, of_differences: bool, tallies: Array
) -> None:
    """Count how often each number occurs at these places, or each change to the next position.

    Holes are left out. The tallies are the size of the sample, its distinct numbers, those that
    occur once, and the sum of n log2(n) over the distinct numbers' counts, in sixteenths.
    """
    places = places[places + of_differences < len(numbers)] + of_differences
    places = places if holes is None else places[~holes[places]]
    sample = numbers[places] - numbers[places - 1] if of_differences else numbers[places]
    counts = np.unique(sample, return_counts=True)[1]
    tallies[...] = len(sample), len(counts), np.count_nonzero(counts == 1), n_log_n(counts).sum()


def count_even_stretches(x: Array, starts: Array, epsilon: float, counts: Array) -> None:
    """Write how many stretches lie on a sloping line or a parabola, and how many are not flat.

    Neither counts a stretch with a hole. Floats near 1 are ``epsilon`` apart, or exact if it is 0.
    """
    v = x[starts + np.arange(STRETCH_LENGTH)[:, np.newaxis]].astype(np.float64)
    v = v[:, ~np.isnan(v).any(axis=0)]
    roughness = np.fmax.reduce(np.abs(v[3:] - v[:-3] - 3 * (v[2:-1] - v[1:-2])), initial=0)
    peak, rise = np.abs(v).max(axis=0), np.abs(v[-1] - v[0])
    noise = 8 * epsilon * (peak.view(np.int64) >> 52 << 52).view(np.float64)
    counts[...] = np.sum((roughness <= noise) & (rise > noise)), np.sum(rise + roughness > 0)


def has_earlier_match(x: Array, offsets: Array, first: int, start: int) -> bool:
    """Whether a position from ``first`` up to ``start`` has its values at all of the offsets."""
    candidates = np.arange(first, start)
    for offset in offsets:
        candidates = candidates[x[candidates + offset] == x[start + offset]]
    return len(candidates) > 0


def find_phases(x: Array, step: float, zone_size: float, phases: Array) -> None:
    """Write the phase of each value that seems to be pinned; `NO_PHASE` for others, and for 0."""
    counts = np.floor(x.astype(np.float64) * (1 / step) + 0.5)
    is_pinned = (x == counts * step) | (x == (counts * step).astype(np.float32))
    has_phase = is_pinned & (counts != 0) & (np.abs(counts) < zone_size)
    phases[...] = np.where(has_phase, counts % N_PHASES, NO_PHASE)
