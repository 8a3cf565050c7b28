"""The result of `quantize`."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from skquant._arrays import dask_callers
from skquant._arrays.casting import check_castable
from skquant._arrays.container.atomic import FilePath
from skquant._arrays.container.files import File, open_to_write
from skquant._arrays.dask_chunks import choose_chunks
from skquant._arrays.indexing.reading import read_index, row_batches
from skquant._arrays.stored import Address, Stored, read_stored
from skquant._arrays.whole import decode_whole
from skquant._kernels.types import Array
from skquant._plumbing.boxes import Box, stored_boxes
from skquant._plumbing.extras import require_extra
from skquant._plumbing.threads import count_threads


class _Summary(NamedTuple):
    """What is known without the bytes."""

    shape: tuple[int, ...]
    dtype: np.dtype
    params: dict[str, Any]
    nbytes: int


class QuantizedArray:
    """An immutable array of packed codes, made by `quantize`, `load` or `frombytes`.

    ``np.asarray(q)`` decodes it all. ``q[index]`` takes any NumPy index, returns what
    ``q.dequantize()[index]`` would, and decodes only what it needs. ``with`` closes it.
    """

    __module__ = "skquant"

    _summary: _Summary
    _stored: Stored | Address | None  # an address on a Dask worker until used; None once closed
    # Only what a Dask array wraps travels as a path. Other tasks may run where the file is not.
    _dask_token: tuple[Any, ...] | None = None  # set on the copy that `to_dask` wraps
    _is_in_from_array = False
    _original_dtype: str | None = None  # which an archive records, and the bytes do not

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Use skquant.quantize, skquant.load or QuantizedArray.frombytes.")

    @classmethod
    def _over(cls, stored: Stored) -> Self:
        array, decoder = cls.__new__(cls), stored.decoder
        array._summary = _Summary(decoder.shape, decoder.dtype, decoder.params, len(stored.data))
        array._stored = stored
        return array

    @classmethod
    def frombytes(cls, data: bytes | bytearray | memoryview) -> Self:
        """Read the result of `tobytes`, and verify all of it.

        Raises
        ------
        ValueError
            If the data is truncated, damaged, of another kind or of a newer version.
        """
        # Only `bytes` is sure not to change later.
        owned = data if isinstance(data, bytes) else bytes(memoryview(data))
        return cls._over(Stored(np.frombuffer(owned, np.uint8), "now"))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the original."""
        return self._summary.shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of elements."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        """The type that `dequantize` returns by default."""
        return self._summary.dtype

    @property
    def params(self) -> dict[str, Any]:
        """What `quantize` was asked for, such as ``{"bits": 4, "block_size": 32}``."""
        return dict(self._summary.params)

    @property
    def nbytes(self) -> int:
        """``len(self.tobytes())``: codes, scales, header, checksums and masks."""
        return self._summary.nbytes

    @property
    def bits_per_value(self) -> float:
        """``8 * nbytes`` over the number of elements; infinite if there are none."""
        return 8 * self.nbytes / self.size if self.size else math.inf

    def dequantize(self, dtype: DTypeLike | None = None, *, n_jobs: int | None = None) -> Array:
        """Decode the whole array.

        Parameters
        ----------
        dtype : data-type, optional
            `dtype` by default. Values are clipped to a narrower type's range, and rounded
            for an integer type, which refuses NaN. Nothing is rounded onto a marker.
        n_jobs : int, optional
            The number of threads; -1 means every core. The result does not depend on it.

        Returns
        -------
        ndarray, in C order
        """
        decoder = self._open().decoder
        wanted = self.dtype if dtype is None else np.dtype(dtype)
        check_castable(self.dtype, wanted)
        n_threads, out = count_threads(n_jobs), np.empty(self.shape, wanted)
        if out.size:
            decode_whole(decoder, out if out.ndim else out.reshape(1), n_threads)
        return out

    def to_dask(self, chunks: Any = "auto") -> Any:
        """A Dask array that decodes chunk by chunk. It stays valid after `close`.

        A mapped array reaches the workers as its path, so they must see the same file, and a
        pickle of the Dask array holds that path too. Any other array travels as its bytes.

        Parameters
        ----------
        chunks : int, tuple, dict or str, default="auto"
            As in ``dask.array.from_array``. Along an axis with ``"auto"`` or a size such as
            ``"64MiB"``, chunks end where the stored pages or tiles do.

        Returns
        -------
        dask.array.Array
        """
        stored = self._open()
        from_array = require_extra("dask", "dask.array", "to_dask").from_array
        source = self._over(stored)
        source._dask_token = "skquant.to_dask", stored.fingerprint(), stored.file_identity()
        meta = np.empty((0,) * self.ndim, self.dtype)
        return from_array(source, choose_chunks(stored.decoder, chunks), meta=meta)

    def tobytes(self) -> bytes:
        """The array in skquant's versioned and checksummed format."""
        return self._open().data.tobytes()

    def save(self, file: File | None = None, *, path: FilePath | None = None) -> None:
        """Write `tobytes` to a file.

        Parameters
        ----------
        file : str, path-like or binary file object
            A path is replaced atomically: a failure leaves the old file whole. A file object,
            which may be a pipe, is written from where it stands and left open. A path that
            names a descriptor, such as ``/dev/stdout``, is appended to.
        path : str or path-like, optional
            Another name for ``file``.
        """
        data = self._open().data
        with open_to_write(_either(file, path)) as sink:
            sink.write(data.data)

    def close(self) -> None:
        """Let go of the bytes, and unmap their file once reads in other threads have ended.

        What was decoded stays valid. Decoding or saving then raises a ``ValueError``.
        """
        self._stored = None

    def __enter__(self) -> Self:
        self._open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("A 0-dimensional array has no length.")
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return read_index(self._open().decoder, index)

    def __iter__(self) -> Iterator[Any]:
        if not self.shape:
            raise TypeError("A 0-dimensional array cannot be iterated over.")
        batches = row_batches(self._open().decoder)
        # A copy, so that keeping a row does not keep its batch.
        return (row.copy() for rows in batches for row in self[rows])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("A QuantizedArray must be decoded, so copy=False cannot be met.")
        return self.dequantize(dtype)

    def __repr__(self) -> str:
        fields = {"shape": self.shape, "dtype": self.dtype, **self.params, "nbytes": self.nbytes}
        return f"QuantizedArray({', '.join(f'{name}={value}' for name, value in fields.items())})"

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        if self._dask_token:
            return self._dask_token
        self._is_in_from_array |= dask_callers.dask_array_is_wrapping()
        # An equal array may have been closed, so its wrapper must not stand in for this one's.
        identity = (id(self),) if dask_callers.dask_merges_equal_tokens() else ()
        return "skquant.QuantizedArray", self._open().fingerprint(), *identity

    def __getstate__(self) -> dict[str, Any]:
        if self._dask_token or (self._is_in_from_array and dask_callers.dask_is_sending()):
            address = self._stored if isinstance(self._stored, Address) else self._open().address()
            if address:
                summary, token = tuple(self._summary), self._dask_token
                return {"address": tuple(address), "summary": summary, "dask_token": token}
        return {"bytes": self.tobytes()}  # which carry their own version

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "address" in state:  # opened on use, so that a refusal fails a task and not a worker
            self._stored, self._summary = Address(*state["address"]), _Summary(*state["summary"])
            self._dask_token, self._is_in_from_array = state.get("dask_token"), True
        else:
            vars(self).update(vars(self.frombytes(state["bytes"])))

    def _open(self) -> Stored:
        """Whoever holds the result can go on reading after `close`."""
        stored = self._stored
        if stored is None:
            raise ValueError("The QuantizedArray is closed. Load it again.")
        if isinstance(stored, Address):
            stored = self._stored = stored.open()
        stored.check_file()
        return stored


@stored_boxes.register
def _tiles(array: QuantizedArray) -> list[Box]:
    tiling = getattr(array._open().decoder, "tiling", None)
    return list(map(tiling.region, range(len(tiling)))) if tiling and array.ndim else []


def wrap(stored: Stored) -> QuantizedArray:
    return QuantizedArray._over(stored)


def wrap_encoded(
    data: Array, shape: tuple[int, ...], dtype: np.dtype, params: dict[str, Any]
) -> QuantizedArray:
    """An encoder's bytes, which must not change. They are parsed only if they are decoded."""
    array = QuantizedArray.__new__(QuantizedArray)
    array._summary, array._stored = _Summary(shape, dtype, params, len(data)), Stored(data, "never")
    return array


def with_original_dtype(array: QuantizedArray, name: str | None) -> QuantizedArray:
    """Note the name of the type that a new ``array`` was made from."""
    array._original_dtype = name
    return array


def original_dtype(array: QuantizedArray) -> str | None:
    return array._original_dtype


def stored_bytes(array: QuantizedArray) -> Array:
    """`QuantizedArray.tobytes` without the copy."""
    return array._open().data


def load(
    file: File | None = None, *, mmap: bool = False, path: FilePath | None = None
) -> QuantizedArray:
    """Open a file that `QuantizedArray.save` wrote.

    Parameters
    ----------
    file : str, path-like or binary file object
        A file object, which may be a pipe, is read from where it stands to the end of one
        array, and left open.
    mmap : bool, default=False
        If True, map the file and read only what is decoded. Each part is then verified
        when it is read, so damage outside the header shows at that point.
    path : str or path-like, optional
        Another name for ``file``.

    Returns
    -------
    QuantizedArray

    Raises
    ------
    ValueError
        If the file is truncated, damaged, of another kind or of a newer version.
    """
    return wrap(read_stored(_either(file, path), bool(mmap)))


def _either(file: File | None, path: FilePath | None) -> Any:
    if (file is None) == (path is None):
        raise TypeError("Give one file: a path or an open binary file.")
    return path if file is None else file
