"""The error and the warning that every layer shares."""

import inspect
import warnings


class WrongTypeError(ValueError, TypeError):
    """Caught as either, like scikit-learn's own parameter errors."""


class ModelMismatchWarning(UserWarning):
    """The data is far from what the quantizer assumes, and loses much accuracy for it."""

    __module__ = "skquant"


def warn_mismatch(*messages: str | None) -> None:
    """One warning for all the messages that are not None."""
    if any(messages):
        warn(" ".join(filter(None, messages)), ModelMismatchWarning)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, however many library frames lie between."""
    frame, level = inspect.currentframe(), 1
    libraries = ("skquant", "sklearn", "joblib")
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in libraries:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
