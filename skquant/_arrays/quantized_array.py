"""The result of `quantize`."""

import math
import operator
from typing import Any, Self, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

from skquant._arrays.casting import check_castable
from skquant._arrays.coder import Decoder, Verify, open_decoder
from skquant._arrays.container.atomic import FilePath, write_atomically
from skquant._arrays.container.files import read_file
from skquant._kernels.types import Array
from skquant._plumbing.pieces import PIECE, spans

# Rows closer than this many values are decoded together, with those between them.
_NEARBY = 8192


class QuantizedArray:
    """An immutable array of packed codes, made by `quantize`, `load` or `frombytes`.

    ``np.asarray(q)`` decodes it all. ``q[i]`` and ``q[i:j]`` index the first axis, and
    decode only what they need.
    """

    __module__ = "skquant"

    _data: Array  # the stored bytes
    _decoder: Decoder

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Use skquant.quantize, skquant.load or QuantizedArray.frombytes.")

    @classmethod
    def _over(cls, data: Array, verify: Verify) -> Self:
        array = cls.__new__(cls)
        array._data, array._decoder = data, open_decoder(data, verify)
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
        return cls._over(np.frombuffer(owned, np.uint8), "now")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the original."""
        return self._decoder.shape

    @property
    def dtype(self) -> np.dtype:
        """The type that `dequantize` returns by default."""
        return self._decoder.dtype

    @property
    def params(self) -> dict[str, Any]:
        """What `quantize` was asked for, such as ``{"bits": 4, "block_size": 32}``."""
        return dict(self._decoder.params)

    @property
    def nbytes(self) -> int:
        """``len(self.tobytes())``: codes, scales, header, checksums and masks."""
        return len(self._data)

    @property
    def bits_per_value(self) -> float:
        """``8 * nbytes`` over the number of elements; infinite if there are none."""
        size = math.prod(self.shape)
        return 8 * self.nbytes / size if size else math.inf

    def dequantize(self, dtype: DTypeLike | None = None) -> Array:
        """Decode the whole array.

        Parameters
        ----------
        dtype : data-type, optional
            `dtype` by default. Values are clipped to a narrower type's range, and rounded
            for an integer type, which refuses NaN. Nothing is rounded onto a marker.

        Returns
        -------
        ndarray, in C order
        """
        wanted = self.dtype if dtype is None else np.dtype(dtype)
        check_castable(self.dtype, wanted)
        out = np.empty(self.shape, wanted)
        if out.size:
            self._decoder.decode(0, np.atleast_1d(out))
        return out

    def tobytes(self) -> bytes:
        """The array in skquant's versioned and checksummed format."""
        return self._data.tobytes()

    def save(self, path: FilePath) -> None:
        """Write `tobytes` to a file, atomically: a failure leaves the old file whole."""
        write_atomically(path, [self._data.data])

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("A 0-dimensional array has no length.")
        return self.shape[0]

    def __getitem__(self, index: SupportsIndex | slice) -> Any:
        if not self.shape:
            raise IndexError("A 0-dimensional array has no axis to index. Use dequantize().")
        if isinstance(index, slice):
            return self._decode_rows(range(len(self))[index])
        if (
            isinstance(index, bool)
            or not hasattr(index, "__index__")
            or getattr(index, "shape", None)
        ):
            raise TypeError(
                "A QuantizedArray takes an integer or a slice, along its first axis, got "
                f"{type(index).__name__}. Index the result further, as in q[i][j]."
            )
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"Index {index} is out of bounds for an axis of size {len(self)}.")
        row = operator.index(index) % len(self)
        return self._decode_rows(range(row, row + 1))[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("A QuantizedArray must be decoded, so copy=False cannot be met.")
        return self.dequantize(dtype)

    def __repr__(self) -> str:
        fields = {"shape": self.shape, "dtype": self.dtype, **self.params, "nbytes": self.nbytes}
        return f"QuantizedArray({', '.join(f'{name}={value}' for name, value in fields.items())})"

    def __getstate__(self) -> dict[str, bytes]:
        return {"bytes": self.tobytes()}  # which carry their own version

    def __setstate__(self, state: dict[str, bytes]) -> None:
        vars(self).update(vars(self.frombytes(state["bytes"])))

    def _decode_rows(self, rows: range) -> Array:
        out = np.empty((len(rows), *self.shape[1:]), self.dtype)
        if not out.size:
            return out
        if rows.step == 1:
            self._decoder.decode(rows.start, out)
            return out
        stride = abs(rows.step) * math.prod(self.shape[1:])
        for batch in spans(len(rows), PIECE // stride if stride <= _NEARBY else 1):
            low, high = sorted((rows[batch][0], rows[batch][-1]))
            out[batch] = self._decode_rows(range(low, high + 1))[:: rows.step]
        return out


def wrap(data: Array, verify: Verify = "never") -> QuantizedArray:
    """Over bytes that will not change. By default they are trusted, as an encoder's are."""
    return QuantizedArray._over(data, verify)


def load(path: FilePath, *, mmap: bool = False) -> QuantizedArray:
    """Open a file that `QuantizedArray.save` wrote.

    Parameters
    ----------
    path : str or path-like
    mmap : bool, default=False
        If True, map the file and read only what is decoded. Each part is then verified
        when it is read, so damage outside the header shows at that point.

    Returns
    -------
    QuantizedArray

    Raises
    ------
    ValueError
        If the file is truncated, damaged, of another kind or of a newer version.
    """
    return wrap(read_file(path, bool(mmap)), "on read" if mmap else "now")
