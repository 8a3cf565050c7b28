"""The result of `quantize`."""

import math
import operator
from typing import Any, Self, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

from skquant._arrays.casting import cast_into, check_castable
from skquant._arrays.container.atomic import FilePath, write_atomically
from skquant._arrays.container.files import read_pages
from skquant._arrays.container.header import LONGEST_HEADER, PAGE, read_header
from skquant._arrays.container.pages import Pages
from skquant._arrays.fixed_rate.decoder import decode
from skquant._kernels.types import Array
from skquant._plumbing.pieces import spans

# Rows closer than this many values are decoded together, with those between them.
_NEARBY = 8192


class QuantizedArray:
    """An immutable array of packed codes, made by `quantize`, `load` or `frombytes`.

    ``np.asarray(q)`` decodes it all. ``q[i]`` and ``q[i:j]`` index the first axis, and
    decode only what they need.
    """

    __module__ = "skquant"

    _pages: Pages

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Use skquant.quantize, skquant.load or QuantizedArray.frombytes.")

    @classmethod
    def _of(cls, pages: Pages) -> Self:
        array = cls.__new__(cls)
        array._pages = pages
        return array

    @classmethod
    def frombytes(cls, data: bytes | bytearray | memoryview) -> Self:
        """Read the result of `tobytes`, and verify all of it.

        Raises
        ------
        ValueError
            If the data is truncated, damaged, of another kind or of a newer version.
        """
        view = memoryview(data)
        view = view.cast("B") if view.c_contiguous and view.nbytes else memoryview(bytes(view))
        header = read_header(bytes(view[:LONGEST_HEADER]), len(view))
        # Only `bytes` is sure not to change later.
        owned = np.frombuffer(data if isinstance(data, bytes) else bytes(view), np.uint8)
        return cls._of(Pages.over(header, owned, verify_on_read=False))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the original."""
        return self._pages.header.shape

    @property
    def dtype(self) -> np.dtype:
        """The type that `dequantize` returns by default."""
        return self._pages.header.dtype

    @property
    def nbytes(self) -> int:
        """``len(self.tobytes())``: codes, scales, header, checksums and masks."""
        return sum(map(len, self._pages.buffers()))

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
            for an integer type, which refuses NaN.

        Returns
        -------
        ndarray, in C order
        """
        wanted = self.dtype if dtype is None else np.dtype(dtype)
        check_castable(self.dtype, wanted)
        out = np.empty(self.shape, wanted)
        self._decode_into(0, out.reshape(-1))
        return out

    def tobytes(self) -> bytes:
        """The array in skquant's versioned and checksummed format."""
        return b"".join(self._pages.buffers())

    def save(self, path: FilePath) -> None:
        """Write `tobytes` to a file, atomically: a failure leaves the old file whole."""
        write_atomically(path, self._pages.buffers())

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
        scheme = self._pages.header.scheme
        return (
            f"QuantizedArray(shape={self.shape}, dtype={self.dtype}, bits={scheme.bits}, "
            f"block_size={scheme.block_size}, nbytes={self.nbytes})"
        )

    def __getstate__(self) -> dict[str, bytes]:
        return {"bytes": self.tobytes()}  # which carry their own version

    def __setstate__(self, state: dict[str, bytes]) -> None:
        self._pages = self.frombytes(state["bytes"])._pages

    def _decode_rows(self, rows: range) -> Array:
        out = np.empty((len(rows), *self.shape[1:]), self.dtype)
        row_size = math.prod(self.shape[1:])
        if rows.step == 1 or not out.size:
            self._decode_into(rows.start * row_size, out.reshape(-1))
            return out
        stride = abs(rows.step) * row_size
        for batch in spans(len(rows), PAGE // stride if stride <= _NEARBY else 1):
            low, high = sorted((rows[batch][0], rows[batch][-1]))
            out[batch] = self._decode_rows(range(low, high + 1))[:: rows.step]
        return out

    def _decode_into(self, first: int, out: Array) -> None:
        """Fill the flat ``out`` with the elements from ``first`` on."""
        parts, decoded = self._pages.header.parts, np.promote_types(self.dtype, np.float32)
        if out.dtype == decoded == self.dtype:
            decode(self._pages, first * parts, out.view(out.real.dtype))
            return
        for span in spans(len(out), PAGE):
            values = np.empty(span.stop - span.start, decoded)
            decode(self._pages, (first + span.start) * parts, values.view(values.real.dtype))
            with np.errstate(under="ignore"):
                cast_into(values.astype(self.dtype, copy=False), out[span])


def wrap(pages: Pages) -> QuantizedArray:
    return QuantizedArray._of(pages)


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
    return wrap(read_pages(path, bool(mmap)))
