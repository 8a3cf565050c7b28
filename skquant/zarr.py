"""A Zarr v3 serializer that stores each chunk in the format of `skquant.quantize`."""

import asyncio
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skquant._arrays.fixed_rate.scheme import check_bits_and_block_size
from skquant._arrays.quantize import quantize
from skquant._arrays.quantized_array import QuantizedArray

try:
    from zarr.abc.codec import ArrayBytesCodec
except ImportError as error:
    raise ImportError(
        "skquant.zarr needs Zarr 3.1 or newer, the extra skquant[zarr]: pip install 'zarr>=3.1'"
    ) from error

__all__ = ["QuantizeCodec"]

_NAME = "skquant.quantize"


@dataclass(frozen=True)
class QuantizeCodec(ArrayBytesCodec):
    """A lossy serializer for float and complex arrays, named ``"skquant.quantize"``.

    Zarr finds it by entry point, so a reader needs skquant installed but not imported.
    The array's fill value, NaN and infinities come back exactly. Write whole chunks:
    writing part of one quantizes the rest again.

    Parameters
    ----------
    bits : int, default=4
    block_size : {16, 32, 64, 128}, default=32
        As in `skquant.quantize`.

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

    bits: int
    block_size: int

    def __init__(self, bits: int = 4, block_size: int = 32) -> None:
        bits, block_size = check_bits_and_block_size(bits, block_size)
        object.__setattr__(self, "bits", bits)
        object.__setattr__(self, "block_size", block_size)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        configuration = data.get("configuration", {})
        if data.get("name") != _NAME or not set(configuration) <= {"bits", "block_size"}:
            raise ValueError(
                f"Expected the codec {_NAME!r} with bits and block_size, got {data!r}. If a newer "
                "skquant wrote it, upgrade."
            )
        return cls(**configuration)

    def to_dict(self) -> dict[str, Any]:
        return {"name": _NAME, "configuration": {"bits": self.bits, "block_size": self.block_size}}

    def evolve_from_array_spec(self, array_spec: Any) -> Self:
        # Under sharding Zarr skips `validate`, but it calls this for every array.
        _float_dtype(array_spec)
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("A chunk's size depends on its missing values.")

    async def _encode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        return await asyncio.to_thread(self._encode_sync, chunk_data, chunk_spec)

    async def _decode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        return await asyncio.to_thread(self._decode_sync, chunk_data, chunk_spec)

    def _encode_sync(self, chunk_data: Any, chunk_spec: Any) -> Any:
        handed, dtype = chunk_data.as_numpy_array(), _float_dtype(chunk_spec)
        if handed.dtype.newbyteorder("=") != dtype:
            raise ValueError(
                f"A filter, such as BitRound, turned this chunk of {dtype} into {handed.dtype}, "
                "which would decode to wrong values. Use QuantizeCodec without it."
            )
        values = np.asarray(handed, dtype)
        if values.shape != tuple(chunk_spec.shape):
            raise ValueError("A filter changed the chunk's shape. Use QuantizeCodec without it.")
        # Zarr pads an edge chunk with the fill value, which `quantize` then leaves out.
        packed = quantize(
            values, self.bits, block_size=self.block_size, fill_value=chunk_spec.fill_value
        )
        return chunk_spec.prototype.buffer.from_bytes(packed.tobytes())

    def _decode_sync(self, chunk_data: Any, chunk_spec: Any) -> Any:
        packed = QuantizedArray.frombytes(chunk_data.to_bytes())
        dtype = _float_dtype(chunk_spec)
        if (packed.shape, packed.dtype) != (tuple(chunk_spec.shape), dtype):
            raise ValueError(
                f"The chunk holds {packed.dtype} of shape {packed.shape}, but the array's chunks "
                f"are {dtype} of shape {chunk_spec.shape}. It is damaged, or from another array."
            )
        return chunk_spec.prototype.nd_buffer.from_numpy_array(packed.dequantize())


def _float_dtype(spec: Any) -> np.dtype:
    dtype: np.dtype = spec.dtype.to_native_dtype()
    if dtype.kind not in "fc":
        raise ValueError(
            f"QuantizeCodec stores floating-point arrays, got dtype {dtype}. Create the array "
            "as float32, or use a lossless codec."
        )
    return dtype.newbyteorder("=")
