"""A tile's bands to bytes and back."""

import numpy as np

from skquant._kernels.twin.variable_rate import rans, sheets
from skquant._kernels.twin.variable_rate.frequencies import (
    LEAST_MAGNITUDES,
    N_TOKENS,
    Tables,
    tokens_of,
)
from skquant._kernels.twin.variable_rate.golomb import BitReader, BitWriter
from skquant._kernels.twin.variable_rate.sheets import BandModel, Sheet
from skquant._kernels.twin.variable_rate.tree import Shape, list_leaves
from skquant._kernels.twin.variable_rate.trellis import CODES, DEAD_ZONE, Code, quantize_sheet
from skquant._kernels.types import Array
from skquant._kernels.variable_rate_types import DAMAGED

Symbols = tuple[Array, Array, Array]  # a sheet's contexts, tokens and magnitudes

_LEVEL_BITS, _HABIT_BITS, _VECTORS_BITS = 7, 3, 2


def encode_bands(values: Array, shape: Shape, nodes: Array, n_states: int, out: Array) -> int:
    """Write the bands' bytes, if they fit, and return how many they are.

    With a trellis of ``n_states``, each value is replaced by its point. With 0, values are whole.
    """
    stream, code, coded = BitWriter(), CODES[n_states], []
    for band in (leaves := list_leaves(shape, nodes)):
        sheet = Sheet.of(band.shape)
        cells, model = _settle(sheet.lay_out(values[band.span]), sheet, code)
        values[band.span] = sheet.take_back(cells)
        stream.put(model.level, _LEVEL_BITS)
        if model.level:
            stream.put(model.habit, _HABIT_BITS)
            coded.append(_symbols_of(cells, sheet, model, code))
    words = _write_symbols(stream, coded) if coded else b""
    data = np.frombuffer(stream.tobytes() + words, np.uint8)
    out[: len(data)] = data[: len(out)]
    return len(data) if leaves else DAMAGED


def decode_bands(
    data: Array, shape: Shape, nodes: Array, n_states: int, holes: Array | None, values: Array
) -> int:
    """The inverse, with NaN wherever the tile's ``holes`` are not 0. Returns 0 or DAMAGED."""
    leaves, stream, tables = list_leaves(shape, nodes), BitReader(data.tobytes()), Tables()
    models = [
        BandModel(level := stream.get(_LEVEL_BITS), level and stream.get(_HABIT_BITS))
        for _ in leaves
    ]
    has_symbols = any(model.level for model in models)
    if not leaves or (has_symbols and not tables.read(stream)):
        return DAMAGED
    n_lanes = 8 << stream.get(_VECTORS_BITS) if has_symbols else 0
    states = [1 << (width := 15 + stream.get(4)) | stream.get(width) for _ in range(n_lanes)]
    words = data[(stream.position + 7) // 8 :].tobytes()
    if n_lanes > 32 or stream.position > 8 * len(data) or len(words) % 2:
        return DAMAGED

    decoder = rans.Decoder(tables, states, np.frombuffer(words, "<u2").tolist())
    blank = np.where(
        np.zeros(shape) if holes is None else holes.reshape(shape), np.float32("nan"), np.float32(0)
    )
    for band, model in zip(leaves, models, strict=True):
        sheet = Sheet.of(band.shape)
        cells = sheet.lay_out(
            blank[tuple(slice(p.start, p.stop, p.step) for p in band.places)].ravel()
        )
        try:
            if model.level:
                _decode_sheet(decoder, cells, sheet, model, CODES[n_states])
        except StopIteration:
            return DAMAGED
        values[band.span] = sheet.take_back(cells)
    return 0 if decoder.ends_where_it_began() else DAMAGED


def _settle(cells: Array, sheet: Sheet, code: Code) -> tuple[Array, BandModel]:
    smallest = DEAD_ZONE if code.state_bits else 0
    if not (level := sheets.measure_level(cells, smallest)):
        return np.where(cells == cells, np.float32(0), cells), BandModel(0, 0)
    model = sheets.choose_model(cells, sheet, level, smallest)
    if code.state_bits:
        cells = quantize_sheet(cells, sheet.plane, model, code)
    return cells, model._replace(level=sheets.measure_level(cells, 0))


def _symbols_of(cells: Array, sheet: Sheet, model: BandModel, code: Code) -> Symbols:
    points = sheets.likely_magnitudes(cells, 0)
    indices = code.indices_of(points.astype(np.int64))
    states = np.zeros_like(indices)
    for row in range(1, len(cells) if code.state_bits else 0):
        states[row] = code.next_states(states[row - 1], indices[row - 1])
    contexts = sheets.contexts_of(sheets.forecasts_of(points, sheet.plane, model), states, cells)
    return contexts, tokens_of(indices, cells < 0), indices


def _write_symbols(stream: BitWriter, coded: list[Symbols]) -> bytes:
    """Write the tables and the final states, and return the words."""
    symbols = np.concatenate(
        [(contexts * N_TOKENS + tokens).ravel() for contexts, tokens, _ in coded]
    )
    tables = Tables()
    tables.write(
        stream, np.bincount(symbols, minlength=sheets.N_CONTEXTS * N_TOKENS).reshape(-1, N_TOKENS)
    )
    doublings = (len(symbols) >= 2**13) + (len(symbols) >= 2**16)
    encoder = rans.Encoder(tables, 8 << doublings, len(symbols))
    for sheet in reversed(coded):
        for row in zip(*(array[::-1] for array in sheet), strict=True):
            encoder.push_row(*row)
    stream.put(doublings, _VECTORS_BITS)
    for state in encoder.states:
        stream.put(state.bit_length() - 16, 4)
        stream.put(state, state.bit_length() - 1)
    return np.array(encoder.words[::-1], "<u2").tobytes()


def _decode_sheet(
    decoder: rans.Decoder, cells: Array, sheet: Sheet, model: BandModel, code: Code
) -> None:
    forecaster, states = (
        sheets.Forecaster(cells.shape, sheet.plane, model),
        np.zeros(sheet.pitch, np.int64),
    )
    for row, own in enumerate(cells):
        contexts = sheets.contexts_of(forecaster.forecast(np.array(row)), states, own)
        tokens, raws = decoder.pull_row(contexts)
        indices = LEAST_MAGNITUDES[tokens] | raws
        points = code.points_of(indices, states).astype(np.float32)
        own += np.where(tokens % 2, -points, points)
        states = code.next_states(states, indices)
        forecaster.remember(row, points[np.newaxis])
