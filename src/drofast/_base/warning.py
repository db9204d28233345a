"""Warn users at their own line."""

import warnings
from pathlib import Path
from sys import _getframe

from ..status import SolveWarning

_PACKAGE = str(Path(__file__).parents[1])


def warn_caller(message: str) -> None:
    """Warn at the first line outside this package."""
    depth = 1
    while _getframe(depth).f_back and _getframe(depth).f_code.co_filename.startswith(_PACKAGE):
        depth += 1
    warnings.warn(message, SolveWarning, stacklevel=depth + 1)
