"""The version that every pickled state carries."""

from typing import Any

_KEY = "skquant_state_version"
_VERSION = 1


def stamp(state: dict[str, Any]) -> dict[str, Any]:
    return {**state, _KEY: _VERSION}


def unstamp(state: dict[str, Any]) -> dict[str, Any]:
    """The state in today's layout. Migrations from older versions belong here."""
    if state[_KEY] > _VERSION:
        raise ValueError(
            f"This object was saved by a newer skquant (state version {state[_KEY]}; this one "
            f"reads up to {_VERSION}). Upgrade skquant to load it."
        )
    return {name: value for name, value in state.items() if name != _KEY}
