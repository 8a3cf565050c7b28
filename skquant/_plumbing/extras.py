"""Importing an optional dependency, with an error that gives the real cause."""

from importlib import import_module


def require_extra(extra: str, package: str) -> None:
    """Import ``package``, which the module and the extra called ``extra`` need."""
    try:
        import_module(package)
    except Exception as error:  # a package that has outgrown its own dependencies raises anything
        if isinstance(error, ModuleNotFoundError) and error.name == package:
            raise ImportError(
                f"skquant.{extra} needs {package}, the extra skquant[{extra}]: "
                f"pip install {package}"
            ) from error
        raise ImportError(
            f"skquant.{extra} needs {package}, which is installed but fails to import "
            f"({type(error).__name__}: {error}). Its version may not suit those of its "
            f"dependencies; the extra skquant[{extra}] names versions that work together."
        ) from error
