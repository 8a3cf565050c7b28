"""Checks the arguments that say how an array is to be stored."""

from typing import Any, NamedTuple

from skquant._arrays.fixed_rate.encoding.scheme import check_bits_and_block_size
from skquant._arrays.variable_rate.format.settings import Target


class FixedRate(NamedTuple):
    bits: int
    block_size: int

    @property
    def params(self) -> dict[str, Any]:
        """The same as arguments of `quantize`."""
        return self._asdict()


Mode = FixedRate | Target


def check_mode(bits: object, block_size: object, atol: object, **targets: object) -> Mode:
    given = [name for name, value in {"bits": bits, **targets}.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} cannot be given together. Choose one.")
    if atol is not None and given != ["rtol"]:
        raise ValueError("atol goes only with rtol. For an absolute bound alone, use max_error.")
    if given in ([], ["bits"]):
        sizes = 4 if bits is None else bits, 32 if block_size is None else block_size
        return FixedRate(*check_bits_and_block_size(*sizes))
    if block_size is not None:
        raise ValueError(f"block_size goes only with bits, not with {given[0]}. Leave it out.")
    target = Target.checked(given[0], targets[given[0]])
    if target.name == "rtol" and not 0 < target.value < 1:
        raise ValueError(
            f"rtol must be above 0 and below 1, as 0.01 is for 1%, got {targets['rtol']!r}. "
            "To lose nothing, use max_error=0."
        )
    return target if atol is None else target._replace(second=Target.checked("atol", atol).value)
