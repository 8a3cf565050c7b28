"""The member that says which name belongs to which other member, and holds the metadata."""

import json
from typing import Any, NamedTuple

INDEX = "skquant.json"
QUANTIZED, PLAIN = ".skq", ".npy"

_VERSION = 2  # Version 1 has only the members.


class Index(NamedTuple):
    members: dict[str, str]  # by name, in order
    original_dtypes: dict[str, str]  # by name
    metadata: dict[str, str]


def pack_index(index: Index) -> bytes:
    fields = {
        "version": _VERSION,
        "arrays": list(index.members.items()),
        "original_dtypes": index.original_dtypes,
        "metadata": index.metadata,
    }
    # With "surrogatepass", every str comes back as it was.
    return json.dumps(fields, ensure_ascii=False).encode("utf-8", "surrogatepass")


def parse_index(data: bytes) -> Index:
    try:
        fields = json.loads(data)
        if (version := fields["version"]) in (1, _VERSION):
            others = (fields["original_dtypes"], fields["metadata"]) if version > 1 else ({}, {})
            index = Index(dict(fields["arrays"]), *others)
            if len(index.members) == len(fields["arrays"]) and _is_sound(index):
                return index
        is_newer = version > _VERSION
    except (ValueError, TypeError, KeyError, RecursionError):
        is_newer = False
    if is_newer:
        raise ValueError(
            f"The archive is of version {version}, which is newer than this skquant reads "
            f"(up to {_VERSION}). Upgrade skquant."
        )
    raise ValueError("The archive is damaged: its index cannot be read.")


def _is_sound(index: Index) -> bool:
    return (
        all(map(_is_text_to_text, index))
        and all(member.endswith((QUANTIZED, PLAIN)) for member in index.members.values())
        and index.original_dtypes.keys() <= index.members.keys()
    )


def _is_text_to_text(mapping: Any) -> bool:
    return isinstance(mapping, dict) and all(
        isinstance(text, str) for pair in mapping.items() for text in pair
    )
