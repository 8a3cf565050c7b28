"""How a store's chunks are coded. Every serializer for a chunked store shares these checks."""

from typing import Any, NamedTuple

import numpy as np

from skquant._arrays.modes import FixedRate, Mode, check_mode
from skquant._arrays.quantize import quantize_as
from skquant._kernels.types import Array
from skquant._plumbing.errors import WrongTypeError


class ChunkCoder(NamedTuple):
    mode: Mode
    lossy_integers: bool

    @classmethod
    def checked(
        cls,
        bits: object = None,
        block_size: object = None,
        *,
        max_error: object = None,
        rtol: object = None,
        atol: object = None,
        lossy_integers: object = False,
    ) -> "ChunkCoder":
        mode = check_mode(bits, block_size, atol, max_error=max_error, rtol=rtol)
        if not isinstance(lossy_integers, bool | np.bool_):
            raise WrongTypeError(f"lossy_integers must be True or False, got {lossy_integers!r}.")
        if lossy_integers and isinstance(mode, FixedRate):
            raise ValueError("lossy_integers goes only with max_error or rtol, not with bits.")
        return cls(mode, bool(lossy_integers))

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that are in use. Released readers refuse any that they do not know."""
        return self.mode.params | ({"lossy_integers": True} if self.lossy_integers else {})

    def check_dtype(self, dtype: np.dtype, owner: str) -> None:
        """Refuse a type that ``owner``, such as "QuantizeCodec", cannot store in this mode."""
        is_lossless = self.settings.get("max_error") == 0
        if dtype.kind in "fc" or (dtype.kind in "biu" and is_lossless):
            return
        if dtype.kind in "iu" and self.lossy_integers:
            return
        if dtype.kind in "iu":
            advice = (
                "To keep integers, such as labels or dates, exactly, use max_error=0. To bound "
                "them in counts, add lossy_integers=True to max_error or rtol. If xarray is "
                "packing floats into them by a scale_factor, call drop_encoding() first."
            )
        elif dtype.kind == "b":
            advice = "Flags can only be kept exactly, with max_error=0."
        else:
            advice = f"It holds no plain numbers, so store this array without {owner}."
        raise ValueError(
            f"{owner} with {self._described} stores floating-point arrays, but got dtype {dtype}. "
            + advice
        )

    def encode(self, chunk: Array, fill_value: Any) -> bytes:
        """A store pads an edge chunk with the fill value, which then takes no part in coding."""
        is_unfinished = _is_unfinished(chunk, fill_value)
        return quantize_as(chunk, self.mode, fill_value, will_be_rewritten=is_unfinished).tobytes()

    @property
    def _described(self) -> str:
        name, value = next(iter(self.settings.items()))
        return f"{name}={value:g}"


def _is_unfinished(chunk: Array, fill: Any) -> bool:
    """Whether it ends in unwritten values along some axis, as a chunk that is appended to does."""
    # Every end includes the last corner, so that nearly always settles it.
    if not ((corner := chunk.flat[-1]) == fill or corner != corner):
        return False
    ends = (chunk.take(-1, axis) for axis in range(chunk.ndim))
    return any(np.all((end == fill) | (end != end)) for end in ends)
