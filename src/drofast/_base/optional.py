"""Import what only an extra installs."""

from importlib import import_module
from typing import Any


def need(module: str, extra: str) -> Any:
    """Import a module, or raise an error that names the extra which installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which drofast's extra {extra!r} installs: "
            f'run pip install ".[{extra}]" in the project\'s folder'
        ) from error
