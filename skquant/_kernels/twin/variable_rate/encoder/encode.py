"""The encoder of planes, from the numbers of the bands to a stream."""

import numpy as np

from skquant._kernels.twin.variable_rate.encoder.model_choice import choose_model, measure_mean_code
from skquant._kernels.twin.variable_rate.encoder.symbols import Symbols, count_symbols, symbols_of
from skquant._kernels.twin.variable_rate.encoder.table_fitting import emit_tables
from skquant._kernels.twin.variable_rate.encoder.trellis_search import quantize_sheet
from skquant._kernels.twin.variable_rate.encoder.tuning import (
    CELLS_FOR_16_LANES,
    CELLS_FOR_32_LANES,
    DEAD_ZONE,
)
from skquant._kernels.twin.variable_rate.format.bit_stream import BitWriter
from skquant._kernels.twin.variable_rate.format.context_model import BandModel
from skquant._kernels.twin.variable_rate.format.preamble import write_lanes, write_model
from skquant._kernels.twin.variable_rate.format.rans import RansEncoder
from skquant._kernels.twin.variable_rate.format.sheet import Sheet
from skquant._kernels.twin.variable_rate.format.tables import Tables
from skquant._kernels.twin.variable_rate.format.tree import Shape, list_leaves
from skquant._kernels.twin.variable_rate.format.trellis import TRELLISES, Trellis
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import DAMAGED


def encode_bands(numbers: Array, shape: Shape, nodes: Array, n_states: int, out: Array) -> int:
    """Write the bands' stream, if it fits, and return its size; or DAMAGED for a bad tree.

    With a trellis of ``n_states``, the numbers are replaced by what `decode_bands` will give.
    With 0, they are integers, and are kept exactly.
    """
    if not (leaves := list_leaves(shape, nodes)) or n_states not in TRELLISES:
        return DAMAGED
    stream, trellis, sheets, words = BitWriter(), TRELLISES[n_states], [], b""
    for band in leaves:
        sheet = Sheet.of(band.shape)
        cells, model = _quantize(sheet.from_band(numbers[band.span]), sheet, trellis)
        numbers[band.span] = sheet.to_band(cells)
        write_model(stream, model)
        if model.mean_code:
            sheets.append(symbols_of(cells, sheet, model, trellis))
    if sheets:
        rans = _push_sheets(sheets, emit_tables(stream, count_symbols(sheets)))
        write_lanes(stream, rans.states)
        words = np.array(rans.words[::-1], "<u2").tobytes()
    data = np.frombuffer(stream.tobytes() + words, np.uint8)
    out[: len(data)] = data[: len(out)]
    return len(data)


def _quantize(cells: Array, sheet: Sheet, trellis: Trellis) -> tuple[Array, BandModel]:
    """Return the cells as they will be decoded, and their model."""
    dead_zone = DEAD_ZONE if trellis.state_bits else 0
    if not (mean_code := measure_mean_code(cells, dead_zone)):
        return np.where(cells == cells, np.float32(0), cells), BandModel(mean_code=0, preset=0)
    model = choose_model(cells, sheet, mean_code, dead_zone)
    if trellis.state_bits:
        cells = quantize_sheet(cells, sheet.slice_rows, model, trellis)
    return cells, model._replace(mean_code=measure_mean_code(cells, 0))


def _push_sheets(sheets: list[Symbols], tables: Tables) -> RansEncoder:
    n_cells = sum(sheet.tokens.size for sheet in sheets)
    n_lanes = 32 if n_cells >= CELLS_FOR_32_LANES else 16 if n_cells >= CELLS_FOR_16_LANES else 8
    rans = RansEncoder(tables, n_lanes, n_cells)
    for sheet in reversed(sheets):
        for row in reversed(range(len(sheet.tokens))):
            rans.push_row(sheet.contexts[row], sheet.tokens[row], sheet.indices[row])
    return rans
