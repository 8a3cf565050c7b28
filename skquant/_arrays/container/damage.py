"""The errors that readers raise for bytes that no writer could have produced."""


def require(condition: object, field: str) -> None:
    if not condition:
        raise impossible(field)


def impossible(field: str) -> ValueError:
    return ValueError(f"The data is damaged: it has an impossible {field}.")


def check_length(length: int, expected: int) -> None:
    if length != expected:
        fault = "truncated or damaged" if length < expected else "damaged, or has trailing bytes"
        raise ValueError(
            f"The data is {fault}: it should have {expected:,} bytes, but there are {length:,}."
        )
