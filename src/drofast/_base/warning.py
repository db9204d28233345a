"""Warn users at their own line."""

import warnings
from pathlib import Path
from sys import _getframe

from ..status import SolveWarning

_PACKAGE = str(Path(__file__).parents[1])


def warn_caller(message: str) -> None:
    """Warn at the first line outside this package."""
    level = 1
    while _getframe(level).f_back and _getframe(level).f_code.co_filename.startswith(_PACKAGE):
        level += 1
    warnings.warn(message, SolveWarning, stacklevel=level + 1)
