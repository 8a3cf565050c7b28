"""What a dataset records about its filter: HDF5's `cd_values`. See plugin/parameters.h."""

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skquant._arrays.chunks import ChunkCoder
from skquant._arrays.container.header import DTYPES

FILTER_ID = 53419  # from HDF5's range for private use

_VERSION = 1
_MODES = ("bits", "max_error", "rtol")
_FLAG = 0x100  # `lossy_integers` beside the mode, and big-endian beside the type
_GIVEN = struct.Struct("<IIdd")  # the version, the mode, its number and `atol`
_ADDED = struct.Struct("<I16s")  # the type and the fill value; the chunk's shape follows


class Dataset(NamedTuple):
    coder: ChunkCoder
    dtype: np.dtype  # in the file's byte order
    fill_value: Any
    shape: tuple[int, ...]  # of a chunk

    @property
    def chunk_size(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def pack_coder(coder: ChunkCoder) -> tuple[int, ...]:
    """The words that the user gives. The plugin adds the others."""
    settings = coder.settings
    name = next(name for name in _MODES if name in settings)
    mode = _MODES.index(name) | _FLAG * coder.lossy_integers
    data = _GIVEN.pack(_VERSION, mode, settings[name], settings.get("atol", 0))
    return tuple(np.frombuffer(data, "<u4").tolist())


def unpack_dataset(words: Sequence[int]) -> Dataset:
    """The plugin has checked the version, the type and the number of words."""
    data = np.array(words, "<u4").tobytes()
    _, mode, number, atol = _GIVEN.unpack_from(data)
    name = _MODES[mode & ~_FLAG]
    coder = ChunkCoder.checked(
        **{name: int(number) if name == "bits" and number.is_integer() else number},
        atol=atol or None,
        lossy_integers=bool(mode & _FLAG),
    )
    type_word, fill = _ADDED.unpack_from(data, _GIVEN.size)
    dtype = DTYPES[type_word & ~_FLAG].newbyteorder(">" if type_word & _FLAG else "<")
    shape = np.frombuffer(data, "<u4", offset=_GIVEN.size + _ADDED.size).tolist()
    return Dataset(coder, dtype, np.frombuffer(fill, dtype, 1)[0], tuple(shape))
