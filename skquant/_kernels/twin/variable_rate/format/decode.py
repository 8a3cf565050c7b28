"""The decoder of planes, from a stream to the numbers of the bands."""

import numpy as np

from skquant._kernels.twin.variable_rate.format.bit_stream import BitReader
from skquant._kernels.twin.variable_rate.format.context_model import (
    BandModel,
    Forecaster,
    contexts_of,
)
from skquant._kernels.twin.variable_rate.format.preamble import read_preamble
from skquant._kernels.twin.variable_rate.format.rans import RansDecoder
from skquant._kernels.twin.variable_rate.format.sheet import Sheet
from skquant._kernels.twin.variable_rate.format.tokens import LEAST_INDICES
from skquant._kernels.twin.variable_rate.format.tree import Shape, list_leaves
from skquant._kernels.twin.variable_rate.format.trellis import TRELLISES, Trellis
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import DAMAGED


def decode_bands(
    data: Array, shape: Shape, nodes: Array, n_states: int, holes: Array | None, numbers: Array
) -> int:
    """Write the bands' numbers, with NaN where ``holes`` is not 0. Return 0 or DAMAGED.

    ``n_states`` is the size of the trellis, or 0 for a reversible plane.
    """
    leaves, stream = list_leaves(shape, nodes), BitReader(data.tobytes())
    preamble = read_preamble(stream, len(leaves))
    words = stream.data[stream.bytes_used() :]
    if not leaves or n_states not in TRELLISES or preamble is None or len(words) % 2:
        return DAMAGED

    rans = RansDecoder(preamble.tables, preamble.states, np.frombuffer(words, "<u2").tolist())
    blank = np.zeros(shape, np.float32)
    if holes is not None:
        blank[holes.reshape(shape) != 0] = np.nan
    for band, model in zip(leaves, preamble.models, strict=True):
        sheet = Sheet.of(band.shape)
        places = tuple(slice(along.start, along.stop, along.step) for along in band.places)
        cells = sheet.from_band(blank[places].ravel())
        try:
            if model.mean_code:
                _decode_sheet(rans, cells, sheet, model, TRELLISES[n_states])
        except StopIteration:  # The words ran out.
            return DAMAGED
        numbers[band.span] = sheet.to_band(cells)
    return 0 if rans.ends_where_it_began() else DAMAGED


def _decode_sheet(
    rans: RansDecoder, cells: Array, sheet: Sheet, model: BandModel, trellis: Trellis
) -> None:
    """Decode into ``cells``, which hold 0, or NaN for holes."""
    forecaster = Forecaster(cells.shape, sheet.slice_rows, model)
    states = np.zeros(sheet.pitch, np.int64)
    for row, row_cells in enumerate(cells):
        contexts = contexts_of(forecaster.forecast(np.array(row)), states, row_cells)
        tokens, raws = rans.pull_row(contexts)
        indices = LEAST_INDICES[tokens] | raws
        points = trellis.points_of(indices, states).astype(np.float32)
        row_cells += np.where(tokens % 2, -points, points)
        states = trellis.next_states(states, indices)
        forecaster.finish_rows(row, points[np.newaxis])
