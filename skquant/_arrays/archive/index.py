"""The member that says which name belongs to which other member."""

import json

INDEX = "skquant.json"
QUANTIZED, PLAIN = ".skq", ".npy"

_VERSION = 1


def pack_index(members: dict[str, str]) -> bytes:
    text = json.dumps({"version": _VERSION, "arrays": list(members.items())}, ensure_ascii=False)
    return text.encode("utf-8", "surrogatepass")  # so that every str comes back as it was


def parse_index(data: bytes) -> dict[str, str]:
    try:
        index = json.loads(data)
        if (version := index["version"]) == _VERSION:
            members = dict(index["arrays"])
            if len(members) == len(index["arrays"]) and all(map(_is_entry, members.items())):
                return members
        is_newer = version > _VERSION
    except (ValueError, TypeError, KeyError, RecursionError):
        is_newer = False
    if is_newer:
        raise ValueError(
            f"The archive is of version {version}, which is newer than this skquant reads "
            f"(up to {_VERSION}). Upgrade skquant."
        )
    raise ValueError("The archive is damaged: its index cannot be read.")


def _is_entry(entry: tuple[str, str]) -> bool:
    return all(isinstance(text, str) for text in entry) and entry[1].endswith((QUANTIZED, PLAIN))
