"""The bits at the start of a plane's stream: the bands' models, the tables and the lanes."""

from typing import NamedTuple

from skquant._kernels.twin.variable_rate.format.bit_stream import BitReader, BitWriter
from skquant._kernels.twin.variable_rate.format.context_model import BandModel
from skquant._kernels.twin.variable_rate.format.rans import MAX_LANES, MIN_STATE_BITS
from skquant._kernels.twin.variable_rate.format.sheet import VECTOR
from skquant._kernels.twin.variable_rate.format.tables import Tables, read_tables

MEAN_CODE_BITS, PRESET_BITS, LANE_COUNT_BITS, STATE_WIDTH_BITS = 7, 3, 2, 4


class Preamble(NamedTuple):
    models: list[BandModel]
    tables: Tables
    states: list[int]  # of the lanes


def write_model(stream: BitWriter, model: BandModel) -> None:
    stream.put_bits(model.mean_code, MEAN_CODE_BITS)
    if model.mean_code:
        stream.put_bits(model.preset, PRESET_BITS)


def _read_model(stream: BitReader) -> BandModel:
    mean_code = stream.get_bits(MEAN_CODE_BITS)
    return BandModel(mean_code, stream.get_bits(PRESET_BITS) if mean_code else 0)


def write_lanes(stream: BitWriter, states: list[int]) -> None:
    stream.put_bits((len(states) // VECTOR).bit_length() - 1, LANE_COUNT_BITS)
    for state in states:
        width = state.bit_length() - 1
        stream.put_bits(width - MIN_STATE_BITS, STATE_WIDTH_BITS)
        stream.put_bits(state, width)


def _read_lanes(stream: BitReader) -> list[int]:
    states = []
    for _ in range(VECTOR << stream.get_bits(LANE_COUNT_BITS)):
        width = MIN_STATE_BITS + stream.get_bits(STATE_WIDTH_BITS)
        states.append(1 << width | stream.get_bits(width))
    return states


def read_preamble(stream: BitReader, n_bands: int) -> Preamble | None:
    """Read all that comes before the words, or return None if it is not valid."""
    models, tables = [_read_model(stream) for _ in range(n_bands)], Tables()
    has_sheets = any(model.mean_code for model in models)
    if has_sheets and not read_tables(stream, tables):
        return None
    states = _read_lanes(stream) if has_sheets else []
    is_valid = len(states) <= MAX_LANES and stream.bytes_used() <= len(stream.data)
    return Preamble(models, tables, states) if is_valid else None
