"""Importing an optional dependency, with an error that gives the real cause."""

from types import ModuleType

from skquant._plumbing.late_imports import import_late


def require_extra(extra: str, module: str, needed_by: str | None = None) -> ModuleType:
    """Import ``module``, which ``extra`` installs, by default for our module of that name."""
    package = module.partition(".")[0]
    need = f"{needed_by or f'skquant.{extra}'} needs {package}"
    try:
        import_late(package)
        return import_late(module)
    except Exception as error:  # a package that has outgrown its own dependencies raises anything
        if isinstance(error, ModuleNotFoundError) and error.name == package:
            raise ImportError(
                f"{need}, the extra skquant[{extra}]: pip install {package}"
            ) from error
        raise ImportError(
            f"{need}, which is installed but fails to import ({type(error).__name__}: {error}). "
            "Its version may not suit ours or those of its dependencies; the extra "
            f"skquant[{extra}] names versions that work together."
        ) from error
