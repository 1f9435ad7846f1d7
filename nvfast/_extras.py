"""Import an optional dependency, or say how to install it."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module that one of the package's extras provides."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs {module.partition('.')[0]}, which is not installed. "
            f"In the nvfast source folder, run: pip install '.[{extra}]'",
            name=error.name,
        ) from error
