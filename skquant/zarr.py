"""A Zarr v3 serializer that stores each chunk in the format of `skquant.quantize`."""

import asyncio
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skquant._arrays.chunks import ChunkCoder
from skquant._arrays.quantized_array import QuantizedArray
from skquant._plumbing.extras import require_extra

require_extra("zarr", "zarr.abc.codec")

from zarr.abc.codec import ArrayBytesCodec  # noqa: E402

__all__ = ["QuantizeCodec"]

_NAME = "skquant.quantize"
_SETTINGS = ("bits", "block_size", "max_error", "rtol", "atol", "lossy_integers")


@dataclass(frozen=True)
class QuantizeCodec(ArrayBytesCodec):
    """A serializer for arrays of numbers, named ``"skquant.quantize"``.

    Zarr finds it by entry point, so a reader needs skquant installed but not imported.
    The array's fill value, NaN and infinities come back exactly. Writing part of a chunk
    quantizes the rest again: ``max_error`` and ``rtol`` hold through that, but with ``bits``
    errors add up.

    Parameters
    ----------
    bits : int, optional
    block_size : {16, 32, 64, 128}, optional
    max_error : float, optional
    rtol : float, optional
    atol : float, optional
        As in `skquant.quantize`; without any, 4 bits in blocks of 32.
    lossy_integers : bool, default=False
        Let ``max_error`` or ``rtol`` apply to an integer array, in counts. Otherwise integers,
        which may be labels or dates, are taken only with ``max_error=0``, as bool always is.

    Examples
    --------
    >>> import numpy as np, zarr
    >>> from skquant import sqnr
    >>> from skquant.zarr import QuantizeCodec
    >>> x = np.random.default_rng(0).normal(size=(300, 300))
    >>> stored = zarr.create_array({}, data=x, serializer=QuantizeCodec(8), fill_value=np.nan)
    >>> round(sqnr(x, stored[:]))
    46
    """

    is_fixed_size = False

    bits: int | None
    block_size: int | None
    max_error: float | None = None
    rtol: float | None = None
    atol: float | None = None
    lossy_integers: bool = False

    def __init__(
        self,
        bits: int | None = None,
        block_size: int | None = None,
        *,
        max_error: float | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        lossy_integers: bool = False,
    ) -> None:
        coder = ChunkCoder.checked(
            bits,
            block_size,
            max_error=max_error,
            rtol=rtol,
            atol=atol,
            lossy_integers=lossy_integers,
        )
        settings = {"lossy_integers": False} | coder.settings
        for name in _SETTINGS:
            object.__setattr__(self, name, settings.get(name))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        configuration = data.get("configuration", {})
        if data.get("name") != _NAME or not set(configuration) <= set(_SETTINGS):
            raise ValueError(
                f"Expected the codec {_NAME!r} with settings among {', '.join(_SETTINGS)}, got "
                f"{data!r}. If a newer skquant wrote it, upgrade."
            )
        return cls(**configuration)

    def to_dict(self) -> dict[str, Any]:
        return {"name": _NAME, "configuration": self._coder.settings}

    @property
    def _coder(self) -> ChunkCoder:
        return ChunkCoder.checked(**{name: getattr(self, name) for name in _SETTINGS})

    def evolve_from_array_spec(self, array_spec: Any) -> Self:
        # Under sharding Zarr skips `validate`, but it calls this for every array.
        self._dtype_of(array_spec)
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("A chunk's size depends on its values.")

    async def _encode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        return await asyncio.to_thread(self._encode_sync, chunk_data, chunk_spec)

    async def _decode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        return await asyncio.to_thread(self._decode_sync, chunk_data, chunk_spec)

    def _encode_sync(self, chunk_data: Any, chunk_spec: Any) -> Any:
        handed, dtype = chunk_data.as_numpy_array(), self._dtype_of(chunk_spec)
        if handed.dtype.newbyteorder("=") != dtype:
            raise ValueError(
                f"A filter, such as BitRound, turned this chunk of {dtype} into {handed.dtype}, "
                "which would decode to wrong values. Use QuantizeCodec without it."
            )
        values = np.asarray(handed, dtype)
        if values.shape != tuple(chunk_spec.shape):
            raise ValueError("A filter changed the chunk's shape. Use QuantizeCodec without it.")
        packed = self._coder.encode(values, chunk_spec.fill_value)
        return chunk_spec.prototype.buffer.from_bytes(packed)

    def _decode_sync(self, chunk_data: Any, chunk_spec: Any) -> Any:
        packed = QuantizedArray.frombytes(chunk_data.to_bytes())
        dtype = self._dtype_of(chunk_spec)
        if (packed.shape, packed.dtype) != (tuple(chunk_spec.shape), dtype):
            raise ValueError(
                f"The chunk holds {packed.dtype} of shape {packed.shape}, but the array's chunks "
                f"are {dtype} of shape {chunk_spec.shape}. It is damaged, or from another array."
            )
        return chunk_spec.prototype.nd_buffer.from_numpy_array(packed.dequantize())

    def _dtype_of(self, spec: Any) -> np.dtype:
        dtype: np.dtype = spec.dtype.to_native_dtype()
        self._coder.check_dtype(dtype, "QuantizeCodec")
        return dtype.newbyteorder("=")
