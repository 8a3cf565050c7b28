"""The functions that the plugin calls back, to check a new dataset and to encode a chunk."""

import atexit
import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import numpy as np

from skquant.hdf5._late_errors import is_error_waiting, raise_after_hdf5
from skquant.hdf5._parameters import Dataset, unpack_dataset

_REFUSAL_SIZE = 512


class _Request(ctypes.Structure):
    """`Request` in plugin/filter.c, which explains the fields."""

    _fields_ = (
        ("words", ctypes.POINTER(ctypes.c_uint)),
        ("n_words", ctypes.c_size_t),
        ("values", ctypes.c_void_p),
        ("encoded", ctypes.c_void_p),
        ("encoded_size", ctypes.c_size_t),
        ("is_answered", ctypes.c_bool),
        ("refusal", ctypes.c_char * _REFUSAL_SIZE),
    )

    def dataset(self) -> Dataset:
        return unpack_dataset(self.words[: self.n_words])


_Answer = ctypes.CFUNCTYPE(None, ctypes.POINTER(_Request))
_Report = ctypes.CFUNCTYPE(None)


class _Callbacks(ctypes.Structure):
    """`Encoder` in plugin/filter.c."""

    _fields_ = (("check", _Answer), ("encode", _Answer), ("report_interruption", _Report))


class Encoder:
    """Serves the plugin until Python exits."""

    def __init__(self, plugin: ctypes.CDLL, h5py: ModuleType) -> None:
        self._plugin, self._h5py = plugin, h5py
        self._callbacks = _Callbacks(
            _Answer(self._check), _Answer(self._encode), _Report(self._report_interruption)
        )
        atexit.register(self._retire)  # which also keeps the callbacks alive
        plugin.skquant_set_encoder(ctypes.byref(self._callbacks))

    def _check(self, pointer: "ctypes._Pointer[_Request]") -> None:
        request = pointer.contents
        try:
            dataset = request.dataset()
            dataset.coder.check_dtype(dataset.dtype.newbyteorder("="), "Quantize")
        except Exception as error:
            request.refusal = str(error).encode("ascii", "replace")[: _REFUSAL_SIZE - 1]
        request.is_answered = True

    def _encode(self, pointer: "ctypes._Pointer[_Request]") -> None:
        try:
            if not is_error_waiting():  # The write has failed, so let it end soon.
                with _without_collection():
                    self._fill_in(pointer.contents)
        except BaseException as error:
            raise_after_hdf5(error)
        pointer.contents.is_answered = True

    def _fill_in(self, request: _Request) -> None:
        dataset = request.dataset()
        # A copy, since a traceback can keep the array after HDF5 has freed its buffer.
        buffer = (ctypes.c_char * dataset.chunk_size).from_address(request.values)
        values = np.frombuffer(memoryview(buffer), dataset.dtype).astype(
            dataset.dtype.newbyteorder("=")
        )
        data = dataset.coder.encode(values.reshape(dataset.shape), dataset.fill_value)
        if not (address := self._plugin.skquant_allocate(len(data))):
            raise MemoryError("There is no memory for the encoded chunk.")
        ctypes.memmove(address, data, len(data))
        request.encoded_size = len(data)
        request.encoded = address  # This comes last, as the plugin goes by it.

    def _report_interruption(self) -> None:
        raise_after_hdf5(KeyboardInterrupt())

    def _retire(self) -> None:
        """HDF5 closes what is left open only after Python has gone, and must not call it then."""
        files = self._h5py.h5f
        try:
            for file in files.get_obj_ids(types=files.OBJ_FILE | files.OBJ_DATASET):
                files.flush(file)  # while their chunks can still be compressed
        finally:
            self._plugin.skquant_set_encoder(None)


@contextmanager
def _without_collection() -> Iterator[None]:
    """The collector could close a forgotten file or dataset in the middle of HDF5's work."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
