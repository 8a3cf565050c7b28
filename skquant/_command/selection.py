"""``--only``: which arrays are quantized."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from skquant._command.errors import CommandError
from skquant._command.terminal import tell

_NAMES_SHOWN = 5


def narrowed(reasons: Mapping[str, str | None], patterns: Sequence[str]) -> dict[str, str | None]:
    """Both mappings give each array's reason to be kept exactly, or None if it is quantized."""
    chosen = set() if patterns else set(reasons)
    for pattern in patterns:
        if not (names := [name for name in reasons if _matches(name, pattern)]):
            shown = [*list(reasons)[:_NAMES_SHOWN], *["..."] * (len(reasons) > _NAMES_SHOWN)]
            raise CommandError(
                f"--only '{pattern}' matches no array. The file has: {', '.join(shown) or 'none'}"
            )
        if all(reasons[name] for name in names):
            tell(f"warning: --only '{pattern}' matches only arrays that are always kept exactly.")
        chosen.update(names)
    return {name: reasons[name] or (None if name in chosen else "left out") for name in reasons}


def _matches(name: str, pattern: str) -> bool:
    """A name may itself hold brackets, and HDF5's paths are often written with a first slash."""
    return any(form == pattern or fnmatchcase(form, pattern) for form in (name, f"/{name}"))
