"""``--only``: which arrays are quantized."""

from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from fnmatch import fnmatchcase

from skquant._command.errors import CommandError
from skquant._command.terminal import listed, tell


def narrowed(reasons: Mapping[str, str | None], patterns: Sequence[str]) -> dict[str, str | None]:
    """Both mappings give each array's reason to be kept exactly, or None if it is quantized."""
    chosen = set() if patterns else set(reasons)
    for pattern in patterns:
        if not (names := [name for name in reasons if _matches(name, pattern)]):
            nearest = listed(_by_likeness(list(reasons), pattern))
            raise CommandError(f"--only '{pattern}' matches no array. The file has: {nearest}")
        if all(reasons[name] for name in names):
            tell(f"warning: --only '{pattern}' matches only arrays that are always kept exactly.")
        chosen.update(names)
    return {name: reasons[name] or (None if name in chosen else "left out") for name in reasons}


def _by_likeness(names: list[str], pattern: str) -> list[str]:
    """The names, with those first that a slip of the hand or of the shift key may have meant."""
    return sorted(
        names, key=lambda name: -SequenceMatcher(a=name.lower(), b=pattern.lower()).ratio()
    )


def _matches(name: str, pattern: str) -> bool:
    """A name may itself hold brackets, and HDF5's paths are often written with a first slash."""
    return any(form == pattern or fnmatchcase(form, pattern) for form in (name, f"/{name}"))
